//! Coordinates in the order that steps want them: groups are runs, and blocks are runs of groups.

use std::ops::Range;

/// One of the penalty's groups.
#[derive(Clone)]
pub(super) struct Group {
    /// The penalty's number for it.
    pub id: usize,
    pub span: Range<usize>,
    /// Steps use the curvature θ · scale here. The reference methods leave it at 1.
    pub scale: f64,
}

#[derive(Clone)]
pub(super) struct Block {
    pub groups: Range<usize>,
    pub span: Range<usize>,
    /// L_i, under the groups' scales.
    pub lipschitz: Option<f64>,
    /// What the rule for the first θ remembers of the block's last step.
    pub last_curvature: Option<f64>,
}

#[derive(Default)]
pub(super) struct Layout {
    /// What f calls each place.
    pub coordinates: Vec<usize>,
    pub groups: Vec<Group>,
}

impl Layout {
    pub fn push(&mut self, id: usize, coordinates: impl IntoIterator<Item = usize>, scale: f64) {
        let start = self.coordinates.len();
        self.coordinates.extend(coordinates);
        self.groups.push(Group { id, span: start..self.coordinates.len(), scale });
    }

    /// The block of a run of groups, which must not be empty.
    pub fn block(&self, groups: Range<usize>) -> Block {
        let span = self.groups[groups.start].span.start..self.groups[groups.end - 1].span.end;
        Block { groups, span, lipschitz: None, last_curvature: None }
    }

    /// Cuts `groups` into blocks, each closed as soon as it has `size` coordinates.
    pub fn blocks(&self, groups: Range<usize>, size: usize) -> Vec<Block> {
        let (mut blocks, mut first) = (Vec::with_capacity(groups.len() / size + 1), groups.start);
        for last in groups.clone() {
            let block = self.block(first..last + 1);
            if block.span.len() >= size || last + 1 == groups.end {
                blocks.push(block);
                first = last + 1;
            }
        }
        blocks
    }
}
