//! The nodes of a machine whose memory is nearer to some processors than to others.
//!
//! The system puts a page on the node of the thread that touches it first. So the arena notes that node as
//! the *home* of the page's block, and gives a thread pages that are at home where it runs.

use crate::sync::processors;

/// It is empty on a machine with one node.
#[derive(Default)]
pub struct Nodes {
    /// By the system's number of a processor.
    of_processor: Vec<usize>,
    /// By node, the processors that the heap may use.
    members: Vec<Vec<usize>>,
}

impl Nodes {
    pub fn detect() -> Nodes {
        let all = if processors::has_several_nodes() { processors::allowed() } else { Vec::new() };
        let mut nodes = Nodes::default();
        if all.iter().any(|it| it.node != all[0].node) {
            for processor in all {
                nodes.of_processor.resize(processor.id + 1, 0);
                nodes.of_processor[processor.id] = processor.node;
                nodes.members.resize(nodes.members.len().max(processor.node + 1), Vec::new());
                nodes.members[processor.node].push(processor.id);
            }
        }
        nodes
    }

    /// This thread's, if there is a choice.
    #[inline]
    pub fn current(&self) -> Option<usize> {
        self.of_processor
            .first()
            .and_then(|_| self.of_processor.get(processors::current()).copied())
    }

    /// Runs `action` with this thread on a node.
    pub fn visit(&self, node: Option<usize>, action: impl FnOnce()) {
        let is_elsewhere = |&node: &usize| self.current() != Some(node);
        let before =
            node.filter(is_elsewhere).and_then(|node| processors::confine(&self.members[node]));
        action();
        before.and_then(|before| processors::confine(&before));
    }
}
