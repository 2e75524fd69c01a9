; RUN: instrument | check_all --implicit-check-not='{{atomicrmw|cmpxchg|load atomic|store atomic}}'
; Older versions lack atomicrmw fmax.
; REQUIRES: llvm-15
target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @orders(
define void @orders(ptr %p) {
  ; CHECK: notail call void @__viewsan_atomic_load(ptr %p, i64 4, ptr %{{.*}}, i32 2)
  %a = load atomic i32, ptr %p acquire, align 4
  ; CHECK: @__viewsan_atomic_store(ptr %p, i64 8, ptr %{{.*}}, i32 3)
  store atomic ptr null, ptr %p release, align 8
  ; CHECK: @__viewsan_atomic_rmw(ptr %p, i64 8, {{.*}} @viewsan.update.fmax.double, i32 4)
  %b = atomicrmw fmax ptr %p, double 1.0 acq_rel
  ; CHECK: @__viewsan_atomic_cas(ptr %p, i64 16, {{.*}}, i32 5, i32 0, i32 1)
  %c = cmpxchg weak ptr %p, i128 0, i128 1 seq_cst monotonic
  ; CHECK: @__viewsan_atomic_cas(ptr %p, i64 1, {{.*}}, i32 3, i32 2, i32 0)
  %d = cmpxchg ptr %p, i8 0, i8 1 release acquire
  ; CHECK: @__viewsan_atomic_fence(i32 5)
  fence seq_cst
  ret void
}

; CHECK-LABEL: @one_thread_only(
; CHECK-NOT: @__viewsan_atomic_fence
; CHECK: fence syncscope("singlethread") seq_cst
; CHECK: @__viewsan_atomic_load(ptr %p, i64 4, ptr %{{.*}}, i32 0)
define void @one_thread_only(ptr %p) {
  fence syncscope("singlethread") seq_cst
  %a = load atomic i32, ptr %p syncscope("singlethread") acquire, align 4
  ret void
}

; CHECK-LABEL: @libatomic_order_at_run_time(
; CHECK: @__viewsan_atomic_load(ptr %p, i64 24, ptr %result, i32 %order)
; CHECK: call {{.*}}@__viewsan_write_range(ptr %result, i64 24)
declare void @__atomic_load(i64, ptr, ptr, i32)
define void @libatomic_order_at_run_time(ptr %p, ptr %result, i32 %order) {
  call void @__atomic_load(i64 24, ptr %p, ptr %result, i32 %order)
  ret void
}

; CHECK-LABEL: @same_name_other_signature(
; CHECK: call void @__atomic_store(i32 1)
declare void @__atomic_store(i32)
define void @same_name_other_signature() {
  call void @__atomic_store(i32 1)
  ret void
}
