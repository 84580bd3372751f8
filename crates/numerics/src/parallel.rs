//! Sharing coarse items of work among the threads of the current `rayon` pool.
//!
//! Rayon's own iterators compile its whole scheduler anew for each closure. Here it is compiled once, and each item
//! costs a lock and an indirect call instead.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1 + count / 256).for_each(work);
}

/// Runs two tasks, side by side if a thread is free.
fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// The results of two tasks, which run side by side if a thread is free.
pub fn join<A: Send, B: Send>(first: impl Fn() -> A + Sync, second: impl Fn() -> B + Sync) -> (A, B) {
    let (mut a, mut b) = (None, None);
    both(&mut || a = Some(first()), &mut || b = Some(second()));
    a.zip(b).expect("both tasks have run")
}

/// Does the `work` on `count` items at a time, and hands the results to `take` in their order, while the next batch is worked on.
///
/// So the results of two batches at most exist at once, and nothing depends on the number of threads. It ends at the first error.
pub fn in_batches<I: Sync, R: Send, E>(
    items: &[I],
    count: usize,
    work: impl Fn(&I) -> R + Sync,
    mut take: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let mut batches = items.chunks(count);
    let mut done = Vec::from_iter(batches.next().unwrap_or_default().iter().par_map(&work));
    for batch in batches {
        let earlier = std::mem::take(&mut done);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| done.extend(batch.iter().par_map(&work)));
            earlier.into_iter().try_for_each(&mut take)
        })?;
    }
    done.into_iter().try_for_each(take)
}

pub trait Parallel: Iterator<Item: Send> + Sized {
    /// As `map`, but all items are done at once and side by side. The results keep their order.
    fn par_map<R: Send>(self, work: impl Fn(Self::Item) -> R + Sync) -> std::vec::IntoIter<R> {
        let slots: Vec<_> = self.map(|item| Mutex::new((Some(item), None))).collect();
        for_each_index(slots.len(), &|index| {
            let (item, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
            *result = item.take().map(&work);
        });
        let mut results = Vec::with_capacity(slots.len());
        for slot in slots {
            results.extend(slot.into_inner().unwrap_or_else(PoisonError::into_inner).1);
        }
        results.into_iter()
    }
}

impl<I: Iterator<Item: Send>> Parallel for I {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_done_once_and_keeps_its_position() {
        let mut calls = vec![0; 1000];
        let done = calls.iter_mut().enumerate().par_map(|(index, calls)| {
            *calls += 1;
            index
        });
        assert!(done.eq(0..1000));
        assert_eq!(calls, [1; 1000]);
        assert_eq!(join(|| 1, || "two"), (1, "two"));
    }
}
