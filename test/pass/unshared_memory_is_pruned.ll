; RUN: instrument | check_all
; RUN: instrument -viewsan-optimize=0 | check --check-prefix=ALL
target triple = "x86_64-unknown-linux-gnu"

@constant = constant i32 1
@variable = global i32 1
declare void @publish(ptr)
declare noalias ptr @malloc(i64)

; CHECK-LABEL: @slots(
; CHECK: [[ESCAPES:%.*]] = {{.*}}@__viewsan_begin_local(
; CHECK: call {{.*}}@__viewsan_write4(ptr [[ESCAPES]])
; ALL: call {{.*}}@__viewsan_write4(ptr %private)
define void @slots() {
  %private = alloca i32
  %escapes = alloca i32
  store i32 1, ptr %private
  store i32 1, ptr %escapes
  call void @publish(ptr %escapes)
  ret void
}

; CHECK-LABEL: @globals(
; CHECK: call {{.*}}@__viewsan_read4(ptr @variable)
; ALL: call {{.*}}@__viewsan_read4(ptr @constant)
define void @globals() {
  %a = load i32, ptr @constant
  %b = load i32, ptr @variable
  ret void
}

; CHECK-LABEL: @virtual_call(
; CHECK: call {{.*}}@__viewsan_read8(ptr %object)
define ptr @virtual_call(ptr %object) {
  %vtable = load ptr, ptr %object, !tbaa !0
  %method = load ptr, ptr %vtable
  ret ptr %method
}

; CHECK-LABEL: @private_heap_block(
; CHECK: call {{.*}}@__viewsan_write4(ptr %block)
define void @private_heap_block() {
  %block = call ptr @malloc(i64 4)
  store i32 1, ptr %block
  ret void
}

!0 = !{!1, !1, i64 0}
!1 = !{!"vtable pointer", !2, i64 0}
!2 = !{!"Simple C++ TBAA"}
