//! A heapsort, since the sort of `core` links a panic.

/// Sorts in place, in `n log n` steps. Items with equal keys may change their order.
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    if items.is_sorted_by_key(&key) {
        return;
    }
    for root in (0..items.len() / 2).rev() {
        sift_down(items, root, &key);
    }
    // The heap's greatest item goes to its end, and the heap shrinks by one.
    let mut heap = items;
    while let [greatest, .., last] = heap {
        core::mem::swap(greatest, last);
        heap.split_off_last_mut();
        sift_down(heap, 0, &key);
    }
}

/// Moves the item at `parent` down the heap, until neither of its children is greater.
fn sift_down<T, K: Ord>(heap: &mut [T], mut parent: usize, key: impl Fn(&T) -> K) {
    loop {
        let key_at = |index| heap.get(index).map(&key);
        let left = 2 * parent + 1;
        let child = left + usize::from(key_at(left + 1) > key_at(left));
        match heap.get_disjoint_mut([parent, child]) {
            Ok([upper, lower]) if key(lower) > key(upper) => core::mem::swap(upper, lower),
            _ => return,
        }
        parent = child;
    }
}
