; RUN: instrument | check_all --implicit-check-not='call void @llvm.memset'
target triple = "x86_64-unknown-linux-gnu"

declare void @use(ptr nocapture)
declare void @llvm.lifetime.start.p0(i64, ptr)

; CHECK-LABEL: @slots(
; CHECK: call void @llvm.memset{{.*}} %half_written, i8 0, i64 16, i1 true)
; CHECK: call void @llvm.memset{{.*}} %written_late, i8 0, i64 8, i1 true)
; CHECK: call void @llvm.lifetime.start
; CHECK-NEXT: call void @llvm.memset{{.*}} %scoped, i8 0, i64 32, i1 true)
; CHECK: [[SIZE:%.*]] = call i64 @llvm.umin.i64(i64 %{{.*}}, i64 16384)
; CHECK-NEXT: call {{.*}}@__viewsan_memset({{.*}}, i32 0, i64 [[SIZE]])
define void @slots(i64 %count) "viewsan-unbounded" {
  %written = alloca ptr
  %half_written = alloca [2 x ptr]
  %written_late = alloca ptr
  %huge = alloca [16385 x i8]
  %scoped = alloca [4 x ptr]
  store ptr null, ptr %written
  store ptr null, ptr %half_written
  call void @use(ptr %huge)
  store ptr null, ptr %written_late
  call void @llvm.lifetime.start.p0(i64 32, ptr %scoped)
  %dynamic = alloca ptr, i64 %count
  call void @use(ptr %dynamic)
  ret void
}

; CHECK-LABEL: @leaf(
define void @leaf() {
  %slot = alloca ptr
  ret void
}

; CHECK-LABEL: @late_slot_stays_static(
; CHECK-NEXT: %slot = alloca ptr
; CHECK: call {{.*}}@__viewsan_write8(ptr %p)
define void @late_slot_stays_static(ptr %p) {
  store ptr null, ptr %p
  %slot = alloca ptr
  ret void
}
