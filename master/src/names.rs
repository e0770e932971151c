//! Interns lists of outputs' names, so that results share one list whether they come from a worker or the store.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use orebody_shared::outcome::{OutputVector, Outputs};

use crate::locked;

pub(crate) type Names = Arc<[String]>;

#[derive(Clone, Default)]
pub(crate) struct Interner(Arc<Mutex<Lists>>);

#[derive(Default)]
struct Lists {
    known: HashSet<Names>,
    /// Sweeping only when the set has doubled keeps it cheap for a job whose results all differ in their names.
    after_last_sweep: usize,
}

impl Interner {
    pub(crate) fn intern(&self, names: Vec<String>) -> Names {
        let lists = &mut *locked(&self.0);
        if let Some(known) = lists.known.get(&*names) {
            return known.clone();
        }
        if lists.known.len() >= 2 * lists.after_last_sweep {
            lists.known.retain(|known| Arc::strong_count(known) > 1);
            lists.after_last_sweep = lists.known.len();
        }
        let names = Names::from(names);
        lists.known.insert(names.clone());
        names
    }

    pub(crate) fn pack(&self, outputs: Outputs) -> OutputVector {
        let (names, values): (Vec<String>, Vec<f64>) = outputs.into_iter().unzip();
        OutputVector::new(self.intern(names), values.into()).expect("each name came with a value")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_lists_are_one_and_unused_lists_go() {
        let interner = Interner::default();
        let kept = interner.intern(vec!["head".to_owned()]);
        (0..100).for_each(|number| drop(interner.intern(vec![number.to_string()])));
        assert!(Arc::ptr_eq(&kept, &interner.intern(vec!["head".to_owned()])));
        assert_eq!(locked(&interner.0).known.len(), 2);
    }
}
