;; Moves nodes about at random, by every instruction that stores a reference, from the depths of a changing recursion.
;; Each node can be checked by itself, and the result sums all that is left. It is the same under any engine.
(module
  (type $node (sub (struct (field $number i32) (field $next (mut (ref null $node))))))
  (type $nodes (array (mut (ref null $node))))
  (type $big (sub $node (struct (field i32) (field (mut (ref null $node))) (field $others (ref $nodes)) (field $twice i64))))
  (tag $carry (param (ref null $node)))

  (global $seed (mut i32) (i32.const 1))
  (global $last (mut (ref null $node)) (ref.null none))
  ;; Large enough to be kept apart.
  (global $pool (ref $nodes) (array.new_default $nodes (i32.const 20000)))
  (table $shelf 64 4096 (ref null $node))

  (func $below (param i32) (result i32)
    (global.set $seed (i32.add (i32.mul (global.get $seed) (i32.const 1664525)) (i32.const 1013904223)))
    (i32.rem_u (i32.shr_u (global.get $seed) (i32.const 8)) (local.get 0)))

  (func $place (result i32) (i32.mul (call $below (i32.const 300)) (i32.const 61)))

  (func $checked (param $it (ref null $node)) (result (ref null $node))
    (drop (block $small (result (ref null $node))
      (br_on_cast_fail $small (ref null $node) (ref $big) (local.get $it))
      (if (i64.ne (struct.get $big $twice) (i64.shl (i64.extend_i32_u (struct.get $node $number (local.get $it))) (i64.const 1)))
        (then (unreachable)))
      (ref.null none)))
    (local.get $it))

  (func $any (result (ref null $node)) (call $checked (array.get $nodes (global.get $pool) (call $place))))

  (func $new (param $next (ref null $node)) (result (ref $node)) (local $number i32) (local $it (ref $node))
    (local.set $number (call $below (i32.const 100000)))
    (if (call $below (i32.const 4))
      (then
        (local.set $it (struct.new $node (local.get $number) (ref.null none)))
        (struct.set $node $next (local.get $it) (local.get $next))
        (return (local.get $it))))
    (struct.new $big (local.get $number) (local.get $next)
      (if (result (ref $nodes)) (call $below (i32.const 2))
        (then (array.new $nodes (call $any) (i32.add (i32.const 2) (call $below (i32.const 90)))))
        (else (array.new_fixed $nodes 2 (call $any) (local.get $next))))
      (i64.shl (i64.extend_i32_u (local.get $number)) (i64.const 1))))

  ;; Takes a node out of the pool, so that the caller has the only path to it.
  (func $take (result (ref null $node)) (local $at i32)
    (array.get $nodes (global.get $pool) (local.tee $at (call $place)))
    (array.set $nodes (global.get $pool) (local.get $at) (ref.null none)))

  (func $put (param (ref null $node)) (array.set $nodes (global.get $pool) (call $place) (call $checked (local.get 0))))

  (func $step (local $it (ref null $node))
    (block $fresh (block $link (block $copy (block $fill (block $global (block $table (block $shift (block $others
      (br_table $link $copy $fill $global $table $shift $others $fresh (call $below (i32.const 12))))
      (if (ref.test (ref $big) (local.tee $it (call $any)))
        (then (array.copy $nodes $nodes (struct.get $big $others (ref.cast (ref $big) (local.get $it))) (i32.const 0)
          (global.get $pool) (call $place) (i32.const 2))))
      (return))
      (table.copy $shelf $shelf (call $below (i32.const 32)) (call $below (i32.const 32)) (i32.const 9))
      (drop (table.grow $shelf (call $take) (i32.const 1)))
      (return))
      (call $put (table.get $shelf (call $below (table.size $shelf))))
      (table.set $shelf (call $below (table.size $shelf)) (call $take))
      (return))
      (call $put (global.get $last))
      (global.set $last (call $take))
      (return))
      (array.fill $nodes (global.get $pool) (call $place) (call $new (ref.null none)) (call $below (i32.const 130)))
      (return))
      (array.copy $nodes $nodes (global.get $pool) (call $place) (global.get $pool) (call $place) (call $below (i32.const 130)))
      (return))
      (if (i32.eqz (ref.is_null (local.tee $it (call $any)))) (then (struct.set $node $next (local.get $it) (call $take))))
      (return))
    (call $put (call $new (call $take))))

  (func $steps (param $count i32)
    (loop (call $step) (br_if 0 (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))

  ;; More arguments than registers, so that a tail call moves the return address.
  (func $by_tail (param i32 (ref null $node) i64 i64 i64 i64 i64 i64 i64 i64) (return_call $dive (local.get 0) (local.get 1)))

  ;; Each frame is the only holder of a node. The bottom returns, or throws past many.
  (func $dive (param $depth i32) (param $held (ref null $node))
    (if (i32.eqz (local.get $depth))
      (then
        (call $steps (i32.const 400))
        (if (call $below (i32.const 2)) (then (throw $carry (call $new (local.get $held)))))
        (return)))
    (local.set $depth (i32.sub (local.get $depth) (i32.const 1)))
    (if (i32.eqz (call $below (i32.const 20)))
      (then (return_call $by_tail (local.get $depth) (local.get $held)
        (i64.const 0) (i64.const 0) (i64.const 0) (i64.const 0) (i64.const 0) (i64.const 0) (i64.const 0) (i64.const 0))))
    (if (call $below (i32.const 150))
      (then (call $dive (local.get $depth) (call $new (call $take))))
      (else
        (call $put (block (result (ref null $node))
          (try_table (catch $carry 0) (call $dive (local.get $depth) (call $take))) (ref.null none)))
        (call $steps (i32.const 100))))
    (local.set $held (call $new (local.get $held)))
    (call $put (local.get $held)))

  ;; A node and the few after it.
  (func $sum (param $it (ref null $node)) (param $more i32) (result i32)
    (if (i32.or (ref.is_null (call $checked (local.get $it))) (i32.eqz (local.get $more))) (then (return (i32.const 1))))
    (i32.add (struct.get $node $number (local.get $it))
      (i32.mul (i32.const 3) (call $sum (struct.get $node $next (local.get $it)) (i32.sub (local.get $more) (i32.const 1))))))

  (func (export "main") (param $rounds i32) (result i32) (local $sum i32) (local $at i32)
    (loop
      (call $put (block (result (ref null $node))
        (try_table (catch $carry 0) (call $dive (call $below (i32.const 600)) (ref.null none))) (ref.null none)))
      (br_if 0 (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))
    (loop
      (local.set $sum (i32.add (i32.rotl (local.get $sum) (i32.const 5))
        (call $sum (array.get $nodes (global.get $pool) (local.get $at)) (i32.const 6))))
      (br_if 0 (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (i32.const 20000))))
    (local.get $sum)))
