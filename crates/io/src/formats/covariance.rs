//! The order-wise blocks of a gravity model's covariance, as a table.
//!
//! A row gives, for the order `m` and the degrees `n1` and `n2`, the covariances `cc` of their C, `ss` of
//! their S, and `cs` of the C of `n1` with the S of `n2`. All are fully normalised.

use std::path::Path;

use eotvos_core::earth::gravity_errors::OrderBlocks;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::MAX_DEGREE;

use super::{columns, text};

pub fn read(path: &Path) -> Result<OrderBlocks> {
    parse(&text::read(path)?, &path.display().to_string())
}

pub fn parse(text: &str, file: &str) -> Result<OrderBlocks> {
    let mut blocks = OrderBlocks::default();
    for row in columns::parse(text, file, ["m", "n1", "n2", "cc", "ss", "cs"], "1")? {
        let refuse = |cause: &str| Error::at_line(file, row.line, cause);
        let [m, n1, n2, cc, ss, cs] = row.values;
        if m < 0.0
            || m.fract() != 0.0
            || [n1, n2].iter().any(|n| n.fract() != 0.0 || !(m..=MAX_DEGREE as f64).contains(n))
        {
            return Err(refuse(&format!(
                "m, n1 and n2 must be whole numbers, with 0 <= m <= n <= {MAX_DEGREE}"
            )));
        }
        if n1 == n2 && cc.min(ss) < 0.0 {
            return Err(refuse("a variance is negative"));
        }
        let block = blocks.0.entry(m as usize).or_default();
        let n1 = n1 as usize;
        let n2 = n2 as usize;
        for (mut pair, value) in
            [([(n1, 0), (n2, 0)], cc), ([(n1, 1), (n2, 1)], ss), ([(n1, 0), (n2, 1)], cs)]
        {
            pair.sort_unstable();
            if block.insert(pair, value).is_some_and(|earlier| (earlier - value).abs() > 1e-6 * value.abs()) {
                return Err(refuse("an earlier row gives another covariance of these coefficients"));
            }
        }
    }
    Ok(blocks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_halves_of_a_block_may_be_given_but_must_agree() {
        let read = |rows: &str| parse(&format!("m,n1,n2,cc,ss,cs\n1,2,3,5,6,7\n{rows}"), "blocks.csv");
        let block = &read("1,3,2,5,6,8\n").unwrap().0[&1];
        assert_eq!((block.len(), block[&[(2, 0), (3, 1)]], block[&[(2, 1), (3, 0)]]), (4, 7.0, 8.0));
        for (row, cause) in [
            ("1,3,2,4,6,8", "an earlier row"),
            ("3,2,3,1,1,0", "whole numbers"),
            ("1,2,2,-1,1,0", "negative"),
        ] {
            let message = read(row).unwrap_err().to_string();
            assert!(message.starts_with("blocks.csv:3: ") && message.contains(cause), "{message}");
        }
    }
}
