; RUN: instrument | check
; Older versions lack the memory attribute.
; REQUIRES: llvm-16
target triple = "x86_64-unknown-linux-gnu"

declare void @callee() memory(none) nosync
declare i32 @memcmp(ptr, ptr, i64)

; CHECK-LABEL: @plain_call(
; CHECK:      %depth = and i32 %{{.*}}, 262143
; CHECK-NEXT: [[DEEPER:%.*]] = add i32 %depth, 1
; CHECK:      store volatile i32 [[DEEPER]], ptr addrspace(257)
; CHECK:      %frames = load ptr, ptr addrspace(257)
; CHECK:      [[HERE:%.*]] = call i64 asm sideeffect "leaq 0(%rip), $0"
; CHECK-NEXT: store volatile i64 [[HERE]]
; CHECK-NEXT: call void @callee()
; CHECK:      store volatile i32 %depth, ptr addrspace(257)
; CHECK:      load ptr, ptr addrspace(257)
; CHECK:      call i32 @memcmp({{.*}}) [[NOT_EXPANDED:#[0-9]+]]
define void @plain_call(ptr %p) memory(argmem: read) nosync {
  call void @callee() memory(none)
  %order = call i32 @memcmp(ptr %p, ptr %p, i64 4)
  ret void
}

; CHECK-LABEL: @no_real_calls(
; CHECK-NOT: store volatile
; CHECK: ret void
define void @no_real_calls() {
  %root = call double @llvm.sqrt.f64(double 2.0)
  call void asm sideeffect "nop", ""()
  fence seq_cst
  musttail call void @callee()
  ret void
}

; CHECK-NOT: attributes {{.*}}memory(argmem: read)
; CHECK-NOT: attributes {{.*}}{ nosync memory(none) }
; CHECK: attributes [[NOT_EXPANDED]] = { nobuiltin noinline nomerge }
