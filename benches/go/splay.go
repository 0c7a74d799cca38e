package main

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unsafe"
)

const (
	payloadDepth       = 5
	replacementsPerRun = 80
)

// Each half is a *branch, or a *leaf at the bottom. Interfaces would double the size.
type branch [2]unsafe.Pointer

type leaf struct {
	array *[10]int64
	text  string
}

type entry struct {
	key         int
	payload     unsafe.Pointer
	left, right *entry
}

type splayTree struct {
	root *entry
	seed uint32
}

func (t *splayTree) nextKey() int {
	s := t.seed
	s = (s + 0x7ed55d16) + (s << 12)
	s = (s ^ 0xc761c23c) ^ (s >> 19)
	s = (s + 0x165667b1) + (s << 5)
	s = (s + 0xd3a2646c) ^ (s << 9)
	s = (s + 0xfd7046c5) + (s << 3)
	s = (s ^ 0xb55a4f09) ^ (s >> 16)
	t.seed = s
	return int(s & 0xfffffff)
}

func textFor(key int) string {
	return "String for key " + strconv.Itoa(key) + " in leaf node"
}

func payload(depth int, text string) unsafe.Pointer {
	if depth == 0 {
		return unsafe.Pointer(&leaf{&[10]int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, strings.Clone(text)})
	}
	left, right := payload(depth-1, text), payload(depth-1, text)
	return unsafe.Pointer(&branch{left, right})
}

// Rearranges a tree so that its root, which is returned, has the key or one next to it.
func (top *entry) splay(key int) *entry {
	var smaller, greater *entry
	belowSmaller, belowGreater := &smaller, &greater
	for key != top.key {
		if key < top.key {
			if child := top.left; child != nil && key < child.key {
				top.left, child.right = child.right, top
				top = child
			}
			if top.left == nil {
				break
			}
			*belowGreater = top
			belowGreater, top = &top.left, top.left
		} else {
			if child := top.right; child != nil && key > child.key {
				top.right, child.left = child.left, top
				top = child
			}
			if top.right == nil {
				break
			}
			*belowSmaller = top
			belowSmaller, top = &top.right, top.right
		}
	}
	*belowSmaller, *belowGreater = top.left, top.right
	top.left, top.right = smaller, greater
	return top
}

func (t *splayTree) contains(key int) bool {
	if t.root == nil {
		return false
	}
	t.root = t.root.splay(key)
	return t.root.key == key
}

func (t *splayTree) insertFresh() {
	key := t.nextKey()
	for t.contains(key) {
		key = t.nextKey()
	}
	fresh := &entry{key: key, payload: payload(payloadDepth, textFor(key))}
	if root := t.root; root != nil && key < root.key {
		fresh.left, fresh.right, root.left = root.left, root, nil
	} else if root != nil {
		fresh.left, fresh.right, root.right = root, root.right, nil
	}
	t.root = fresh
}

// Removes the greatest key below the root's, or else the root's own.
func (t *splayTree) removePredecessor() {
	doomed := t.root
	for below := t.root.left; below != nil; below = below.right {
		doomed = below
	}
	t.root.splay(doomed.key)
	if doomed.left == nil {
		t.root = doomed.right
	} else {
		t.root = doomed.left.splay(doomed.key)
		t.root.right = doomed.right
	}
}

// Reads back one leaf, chosen by the key's low bits.
func (top *entry) hasItsPayload() bool {
	part := top.payload
	for bit := 0; bit < payloadDepth; bit++ {
		part = (*branch)(part)[top.key>>bit&1]
	}
	return (*leaf)(part).text == textFor(top.key) && (*leaf)(part).array[9] == 9
}

// Also checks that the keys lie between low and high, in order.
func (top *entry) sumKeys(low, high int) int {
	if top == nil {
		return 0
	}
	if top.key <= low || top.key >= high || !top.hasItsPayload() {
		fail(wrongAnswer, "key %d is out of order or has lost its payload", top.key)
	}
	return top.key + top.left.sumKeys(low, top.key) + top.right.sumKeys(top.key, high)
}

// A top-down splay tree whose large entries are replaced at a steady rate.
func splay(p *params) func() object {
	runs, keys := p.number("runs", 1400, 0, 1e9), p.number("keys", 8000, 1, 1e7)
	return func() object {
		t := splayTree{seed: 49_734_321}
		for i := 0; i < keys; i++ {
			t.insertFresh()
		}
		squares, worst := 0.0, 0.0
		for run := 0; run < runs; run++ {
			start := time.Now()
			for i := 0; i < replacementsPerRun; i++ {
				t.insertFresh()
				t.removePredecessor()
			}
			elapsed := milliseconds(time.Since(start))
			squares += elapsed * elapsed
			worst = max(worst, elapsed)
		}
		rms := math.Sqrt(squares / float64(max(1, runs)))
		return object{"checksum": t.root.sumKeys(-1, math.MaxInt), "rms_ms": rms, "worst_ms": worst}
	}
}
