; RUN: instrument | check_all
target datalayout = "e-m:e-i64:64-f80:128-n8:16:32:64-S128"
target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @scalars(
; CHECK: call {{.*}}@__viewsan_read1(ptr %a)
; CHECK: call {{.*}}@__viewsan_write2(ptr %b)
; CHECK: call {{.*}}@__viewsan_read_range(ptr %c, i64 10)
; CHECK: call {{.*}}@__viewsan_write_range(ptr %d, i64 64)
define void @scalars(ptr %a, ptr %b, ptr %c, ptr %d) {
  %flag = load i1, ptr %a
  store volatile i16 0, ptr %b
  %long_double = load x86_fp80, ptr %c
  store <16 x float> zeroinitializer, ptr %d
  ret void
}

; CHECK-LABEL: @padding_is_not_accessed(
; CHECK: [[SECOND:%.*]] = getelementptr i8, ptr %p, i64 8
; CHECK: call {{.*}}@__viewsan_write1(ptr %p)
; CHECK: call {{.*}}@__viewsan_write8(ptr [[SECOND]])
define void @padding_is_not_accessed(ptr %p) {
  store {i8, i64} zeroinitializer, ptr %p
  ret void
}

; CHECK-LABEL: @discarded_lanes_are_not_read(
; CHECK: [[THIRD:%.*]] = getelementptr i8, ptr %p, i64 8
; CHECK: call {{.*}}@__viewsan_read4(ptr %p)
; CHECK: call {{.*}}@__viewsan_read4(ptr [[THIRD]])
define <2 x i32> @discarded_lanes_are_not_read(ptr %p) {
  %all = load <4 x i32>, ptr %p
  %even = shufflevector <4 x i32> %all, <4 x i32> poison, <2 x i32> <i32 0, i32 2>
  ret <2 x i32> %even
}

declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

; CHECK-LABEL: @memory_intrinsics(
; CHECK: call {{.*}}@__viewsan_read_range(ptr %from, i64 %size)
; CHECK: call {{.*}}@__viewsan_write_range(ptr %to, i64 %size)
; CHECK: call {{.*}}@__viewsan_memmove(ptr %to, ptr %from, i64 %size)
; CHECK: %cell = load
; CHECK: call {{.*}}@__viewsan_write_range(ptr %small, i64 24)
; CHECK: call void @llvm.memset
define void @memory_intrinsics(ptr %to, ptr %from, i64 %size, ptr %small) {
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %size, i1 false)
  call void @llvm.memset.p0.i64(ptr align 8 %small, i8 0, i64 24, i1 false)
  ret void
}

; CHECK-LABEL: @arguments_by_value(
; CHECK: call {{.*}}@__viewsan_read_range(ptr %copied, i64 40)
declare void @callee(ptr byval([5 x i64]), ptr)
define void @arguments_by_value(ptr %copied, ptr %passed) {
  call void @callee(ptr byval([5 x i64]) %copied, ptr %passed)
  ret void
}

; CHECK-LABEL: @not_program_memory(
; CHECK-NOT: @__viewsan_atomic
; CHECK: ret void
@__profc_f = global i64 0
@__llvm_gcov_ctr = global i64 0
define void @not_program_memory(ptr addrspace(256) %segment) {
  store i64 1, ptr addrspace(256) %segment
  store i64 1, ptr @__llvm_gcov_ctr
  %count = atomicrmw add ptr @__profc_f, i64 1 monotonic
  ret void
}
