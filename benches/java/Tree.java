/** A binary tree. */
final class Tree {
    Tree left;
    Tree right;

    Tree(Tree left, Tree right) {
        this.left = left;
        this.right = right;
    }

    /** Bottom-up: children before their parent. */
    static Tree build(int depth) {
        if (depth == 0) {
            return new Tree(null, null);
        }
        Tree left = build(depth - 1);
        Tree right = build(depth - 1);
        return new Tree(left, right);
    }

    long count() {
        return 1 + (left == null ? 0 : left.count()) + (right == null ? 0 : right.count());
    }
}
