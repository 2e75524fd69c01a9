// Look-ups of users, groups, hosts and the like, and the conversions of network addresses.
#include <arpa/inet.h>
#include <grp.h>
#include <mntent.h>
#include <net/ethernet.h>
#include <netdb.h>
#include <pwd.h>
#include <shadow.h>
#include <utmp.h>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

Size address_size(Word family) {
  return as_int(family) == AF_INET6 ? sizeof(in6_addr) : sizeof(in_addr);
}

// Each entry begins with a pointer to its name, which lies in the caller's buffer.
template <class Entry>
void found(const Call& call, Word answer) {
  const Word entry = value_at(answer);
  check_touches(call, {out<Memory>(answer), out<Entry>(entry), out_text(value_at(entry))});
}

}  // namespace

// It returns one entry to all threads, which it fills under a lock.
#define VIEWSAN_FINDS(name, Entry, ...) \
  VIEWSAN_TOUCHES(name, always, guarded_out<Entry>(result) __VA_OPT__(, ) __VA_ARGS__)

// It fills the caller's entry, and stores that or null at `answer`. A few have eight arguments.
#define VIEWSAN_FINDS_INTO(name, Entry, answer, ...)                  \
  VIEWSAN_WRAP(int, name, VIEWSAN_WORDS, Word g, Word h) {            \
    const int error = real(a, b, c, d, e, f, g, h);                   \
    if (const Call call{Caller()}; error == 0 && call.is_checked()) { \
      found<Entry>(call, answer);                                     \
      check_touches(call, {__VA_ARGS__});                             \
    }                                                                 \
    return error;                                                     \
  }

VIEWSAN_FINDS(getpwnam, passwd, in_text(a))
VIEWSAN_FINDS(getpwuid, passwd)
VIEWSAN_FORMS(getpwuid, getpwent, fgetpwent)
VIEWSAN_FINDS_INTO(getpwnam_r, passwd, e, in_text(a))
VIEWSAN_FINDS_INTO(getpwuid_r, passwd, e)
VIEWSAN_FINDS_INTO(getpwent_r, passwd, d)
VIEWSAN_FINDS_INTO(fgetpwent_r, passwd, e)

VIEWSAN_FINDS(getgrnam, group, in_text(a))
VIEWSAN_FINDS(getgrgid, group)
VIEWSAN_FORMS(getgrgid, getgrent, fgetgrent)
VIEWSAN_FINDS_INTO(getgrnam_r, group, e, in_text(a))
VIEWSAN_FINDS_INTO(getgrgid_r, group, e)
VIEWSAN_FINDS_INTO(getgrent_r, group, d)
VIEWSAN_FINDS_INTO(fgetgrent_r, group, e)
VIEWSAN_TOUCHES(getgrouplist, if_done, in_text(a), out(c, as_int(result) * sizeof(gid_t)),
                out<int>(d))
VIEWSAN_TOUCHES(initgroups, if_done, in_text(a))

VIEWSAN_FINDS(getspnam, spwd, in_text(a))
VIEWSAN_FINDS(getspent, spwd)
VIEWSAN_FINDS_INTO(getspnam_r, spwd, e, in_text(a))

VIEWSAN_FINDS(gethostbyname, hostent, in_text(a))
VIEWSAN_FORMS(gethostbyname, gethostbyname2)
VIEWSAN_FINDS(gethostbyaddr, hostent, in(a, as_int(b)))
VIEWSAN_FINDS(gethostent, hostent)
VIEWSAN_FINDS_INTO(gethostbyname_r, hostent, e, in_text(a))
VIEWSAN_FINDS_INTO(gethostbyname2_r, hostent, f, in_text(a))
VIEWSAN_FINDS_INTO(gethostbyaddr_r, hostent, g, in(a, as_int(b)))
VIEWSAN_FINDS_INTO(gethostent_r, hostent, d)

VIEWSAN_FINDS(getnetbyname, netent, in_text(a))
VIEWSAN_FINDS(getnetbyaddr, netent)
VIEWSAN_FORMS(getnetbyaddr, getnetent)

VIEWSAN_FINDS(getprotobyname, protoent, in_text(a))
VIEWSAN_FINDS(getprotobynumber, protoent)
VIEWSAN_FORMS(getprotobynumber, getprotoent)
VIEWSAN_FINDS_INTO(getprotobyname_r, protoent, e, in_text(a))
VIEWSAN_FINDS_INTO(getprotobynumber_r, protoent, e)
VIEWSAN_FINDS_INTO(getprotoent_r, protoent, d)

VIEWSAN_FINDS(getservbyname, servent, in_text(a), in_text(b))
VIEWSAN_FINDS(getservbyport, servent, in_text(b))
VIEWSAN_FINDS(getservent, servent)
VIEWSAN_FINDS_INTO(getservbyname_r, servent, f, in_text(a), in_text(b))
VIEWSAN_FINDS_INTO(getservbyport_r, servent, f, in_text(b))
VIEWSAN_FINDS_INTO(getservent_r, servent, d)

VIEWSAN_FINDS(getutent, utmp)
VIEWSAN_FORMS(getutent, getutid, getutline, getutxent, getutxid, getutxline)
VIEWSAN_TOUCHES(pututline, always, in<utmp>(a))
VIEWSAN_FORMS(pututline, pututxline)

VIEWSAN_TOUCHES(getmntent, always, in<char>(a), out<mntent>(result))
VIEWSAN_FORMS(getmntent, getmntent_r)

VIEWSAN_TOUCHES(getaddrinfo, always, in_text(a), in_text(b), in(c, offsetof(addrinfo, ai_addrlen)),
                only_if(if_zero(result), out<Memory>(d)))
VIEWSAN_WRAP(int, getnameinfo, VIEWSAN_WORDS, Word flags) {
  const int error = real(a, b, c, d, e, f, flags);
  if (error != 0) return error;
  check_touches(Call(Caller()),
                {in<sa_family_t>(a), out_text(c, as_int(d)), out_text(e, as_int(f))});
  return 0;
}
VIEWSAN_TOUCHES(getifaddrs, if_zero, out<Memory>(a))
VIEWSAN_TOUCHES(if_indextoname, always, out_text(result))
VIEWSAN_TOUCHES(if_nametoindex, always, in_text(a))

// `inet_ntoa` has a buffer for each thread.
VIEWSAN_TOUCHES(inet_ntop, if_not_null, in(b, address_size(a)), out_text(result))
VIEWSAN_TOUCHES(inet_pton, if_positive, in_text(b), out(c, address_size(a)))
VIEWSAN_TOUCHES(inet_aton, if_positive, in_text(a), out<in_addr>(b))
VIEWSAN_TOUCHES(inet_addr, if_done, in_text(a))
VIEWSAN_TOUCHES(ether_aton, if_not_null, in_text(a), out<ether_addr>(result))
VIEWSAN_FORMS(ether_aton, ether_aton_r)
VIEWSAN_TOUCHES(ether_hostton, if_zero, in_text(a), out<ether_addr>(b))
VIEWSAN_TOUCHES(ether_ntohost, if_zero, out_text(a), in<ether_addr>(b))
VIEWSAN_TOUCHES(ether_line, if_zero, in_text(a), out<ether_addr>(b), out_text(c))
VIEWSAN_TOUCHES(ether_ntoa, always, in<ether_addr>(a), out_text(result))
VIEWSAN_FORMS(ether_ntoa, ether_ntoa_r)

}  // namespace viewsan::rt
