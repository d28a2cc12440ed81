//! A record of the shortcuts that have run. None changes an answer, so tests see them only here.

use std::cell::RefCell;

#[derive(Default)]
pub(crate) struct Shortcuts(RefCell<Vec<&'static str>>);

impl Shortcuts {
    pub fn note(&self, name: &'static str) {
        let mut names = self.0.borrow_mut();
        if !names.contains(&name) {
            names.push(name);
        }
    }

    pub fn list(&self) -> Vec<&'static str> {
        self.0.borrow().clone()
    }
}
