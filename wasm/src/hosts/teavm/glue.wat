;; The imports that TeaVM calls for every byte of a file, as far as they need no host. Each has the host's version for
;; the rest. Small integers are `i31`, a file is an array, and a function that returns its argument is `i31` too.
(module
  (type $file (array i8))

  (import "teavmJso" "wrapInt" (func $wrapInt (param i32) (result externref)))
  (import "teavmJso" "unwrapInt" (func $unwrapInt (param externref) (result i32)))
  (import "teavmJso" "isPrimitive" (func $isPrimitive (param externref externref) (result i32)))
  (import "teavmJso" "getProperty" (func $getProperty (param externref externref) (result externref)))
  (import "teavmJso" "callFunction1" (func $callFunction1 (param externref externref) (result externref)))
  (import "wasm:js-string" "charCodeAt" (func $charCodeAt (param externref i32) (result i32)))

  (func $is_small (param $value externref) (result i32)
    (ref.test (ref i31) (any.convert_extern (local.get $value))))

  (func $small (param $value externref) (result i32)
    (i31.get_s (ref.cast (ref i31) (any.convert_extern (local.get $value)))))

  (func (export "wrapInt") (param $int i32) (result externref)
    (if (i32.ge_u (local.get $int) (i32.const 0x4000_0000))
      (then (return_call $wrapInt (local.get $int))))
    (extern.convert_any (ref.i31 (local.get $int))))

  (func (export "unwrapInt") (export "unwrapByte") (param $value externref) (result i32)
    (if (i32.eqz (call $is_small (local.get $value)))
      (then (return_call $unwrapInt (local.get $value))))
    (call $small (local.get $value)))

  ;; Of all that `typeof` says, only "number" begins so.
  (func (export "isPrimitive") (param $value externref) (param $type externref) (result i32)
    (if (i32.eqz (call $is_small (local.get $value)))
      (then (return_call $isPrimitive (local.get $value) (local.get $type))))
    (i32.eq (call $charCodeAt (local.get $type) (i32.const 0)) (i32.const 0x6e)))

  (func (export "callFunction1") (param $function externref) (param $argument externref) (result externref)
    (if (i32.eqz (call $is_small (local.get $function)))
      (then (return_call $callFunction1 (local.get $function) (local.get $argument))))
    (local.get $argument))

  (func (export "getProperty") (param $object externref) (param $key externref) (result externref)
    (local $file (ref $file))
    (block $other (result anyref)
      (local.set $file (br_on_cast_fail $other anyref (ref $file) (any.convert_extern (local.get $object))))
      (if (call $is_small (local.get $key))
        (then
          (return
            (extern.convert_any (ref.i31 (array.get_u $file (local.get $file) (call $small (local.get $key))))))))
      (ref.null any))
    (drop)
    (return_call $getProperty (local.get $object) (local.get $key))))
