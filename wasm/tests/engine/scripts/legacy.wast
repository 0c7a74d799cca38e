;; The first encoding of exceptions, and how it meets the second.
(module
  (type $box (struct (field i32)))
  (tag $empty) (tag $int (param i32)) (tag $mixed (param f64 (ref $box) i64))

  (func $raise (param i32)
    (if (i32.eq (local.get 0) (i32.const 1)) (then (throw $empty)))
    (if (i32.eq (local.get 0) (i32.const 2)) (then (throw $int (i32.const 20))))
    (if (i32.eq (local.get 0) (i32.const 3))
      (then (throw $mixed (f64.const 10) (struct.new $box (i32.const 13)) (i64.const 7))))
    (if (i32.eq (local.get 0) (i32.const 4)) (then (unreachable))))

  (func (export "clauses") (param i32) (result i32) (local i32)
    try (result i32) (call $raise (local.get 0)) (i32.const 0)
    catch $int
    catch $mixed
      i32.wrap_i64 local.set 1 struct.get $box 0 local.get 1 i32.add local.set 1 i32.trunc_f64_s local.get 1 i32.add
    catch_all (i32.const -1)
    end)

  (func (export "unmatched") (param i32) (result i32)
    try (result i32) (call $raise (local.get 0)) (i32.const 0) catch $int end)

  (func (export "no clause") (param i32) (result i32)
    try (result i32) try (call $raise (local.get 0)) end (i32.const 0) catch $int end)

  (func (export "throw in a clause") (result i32)
    try (result i32)
      try (result i32) (throw $empty) catch $empty (throw $int (i32.const 5)) catch $int (drop) (i32.const -1) end
    catch $int end)

  (func (export "rethrow") (param $outer i32) (result i32)
    try (result i32)
      try (result i32) (throw $int (i32.const 1))
      catch_all
        try (result i32) (throw $int (i32.const 2))
        catch_all (drop (struct.new $box (i32.const 0))) (if (local.get $outer) (then (rethrow 2))) (rethrow 0)
        end
      end
    catch $int end)

  (func (export "delegate") (result i32)
    try $outer (result i32)
      try (result i32)
        block try (call $raise (i32.const 2)) delegate $outer end (i32.const 0)
      catch_all (i32.const -1) end
    catch $int end)

  (func $to_caller try try (throw $int (i32.const 8)) delegate 1 catch_all end)
  (func (export "delegate to the caller") (result i32)
    try (result i32) (call $to_caller) (i32.const 0) catch $int end)

  (func (export "tail call") try (return_call $raise (i32.const 1)) catch_all end)

  (func (export "dead clauses") (result i32)
    try (result i32) (i32.const 3) catch $int try (rethrow 1) delegate 0 catch_all (rethrow 0) end)

  (func (export "both") (result i32)
    (block $caught (result i32)
      (try_table (catch $int $caught)
        try (block $inner (result exnref) (try_table (catch_all_ref $inner) (call $raise (i32.const 2))) (unreachable))
          (throw_ref)
        catch_all (rethrow 0) end)
      (i32.const 0)))

  (func (export "locals") (result i32) (local $box (ref null $box))
    try
      (local.set $box (struct.new $box (i32.const 1))) (call $raise (i32.const 0))
      (local.set $box (struct.new $box (i32.const 2))) (call $raise (i32.const 3))
    catch_all end
    (struct.get $box 0 (local.get $box))))

(assert_return (invoke "clauses" (i32.const 0)) (i32.const 0))
(assert_return (invoke "clauses" (i32.const 1)) (i32.const -1))
(assert_return (invoke "clauses" (i32.const 2)) (i32.const 20))
(assert_return (invoke "clauses" (i32.const 3)) (i32.const 30))
(assert_trap (invoke "clauses" (i32.const 4)) "unreachable")
(assert_return (invoke "unmatched" (i32.const 2)) (i32.const 20))
(assert_exception (invoke "unmatched" (i32.const 1)))
(assert_return (invoke "no clause" (i32.const 2)) (i32.const 20))
(assert_return (invoke "throw in a clause") (i32.const 5))
(assert_return (invoke "rethrow" (i32.const 1)) (i32.const 1))
(assert_return (invoke "rethrow" (i32.const 0)) (i32.const 2))
(assert_return (invoke "delegate") (i32.const 20))
(assert_return (invoke "delegate to the caller") (i32.const 8))
(assert_exception (invoke "tail call"))
(assert_return (invoke "dead clauses") (i32.const 3))
(assert_return (invoke "both") (i32.const 20))
(assert_return (invoke "locals") (i32.const 2))
(assert_invalid (module (func (rethrow 0))) "invalid rethrow label")
