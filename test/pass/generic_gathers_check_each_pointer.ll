; RUN: instrument | check_all
target triple = "x86_64-unknown-linux-gnu"

; CHECK-LABEL: @gather(
; CHECK: %lanes = phi i4
; CHECK: call i4 @llvm.cttz.i4(i4 %lanes
; CHECK: [[LANE:%.*]] = extractelement <4 x ptr> %pointers
; CHECK: call {{.*}}@__viewsan_read8(ptr [[LANE]])
define <4 x i64> @gather(<4 x ptr> %pointers, <4 x i1> %mask) {
  %values = call <4 x i64> @llvm.masked.gather.v4i64.v4p0(<4 x ptr> %pointers, i32 8, <4 x i1> %mask, <4 x i64> poison)
  ret <4 x i64> %values
}

; CHECK-LABEL: @scatter(
; CHECK: [[LANE:%.*]] = extractelement <4 x ptr> %pointers
; CHECK: call {{.*}}@__viewsan_write2(ptr [[LANE]])
define void @scatter(<4 x i16> %values, <4 x ptr> %pointers, <4 x i1> %mask) {
  call void @llvm.masked.scatter.v4i16.v4p0(<4 x i16> %values, <4 x ptr> %pointers, i32 2, <4 x i1> %mask)
  ret void
}

declare <4 x i64> @llvm.masked.gather.v4i64.v4p0(<4 x ptr>, i32, <4 x i1>, <4 x i64>)
declare void @llvm.masked.scatter.v4i16.v4p0(<4 x i16>, <4 x ptr>, i32, <4 x i1>)
