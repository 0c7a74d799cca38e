//! The methods of strings, and numbers as text.

use super::{Host, Native, patterns};
use crate::error::Result;
use crate::hosts::js::{self, Kind};
use crate::hosts::lacking;
use crate::runtime::strings::{self, expect, from_text, from_units, substring, text, units};
use crate::runtime::{Store, Value};

pub fn native(name: &str) -> Option<Native> {
    Some(match name {
        "_73" | "_77" => |_, store, a| Ok(Value::F64(parse(&text(store, a[0])?))),
        "_99" => {
            |_, store, a| rewrite(store, a[0], |text| serde_json::Value::from(text).to_string())
        }
        "_101" => |host, store, a| {
            let (pieces, replacement) = (split(host, store, a[0], a[1])?, expect(store, a[2])?);
            from_units(store, &pieces.join(units(store, replacement)))
        },
        "_103" => |_, store, a| rewrite(store, a[0], str::to_lowercase),
        "_104" => |_, store, a| rewrite(store, a[0], str::to_uppercase),
        "_105" => trim,
        "_108" => |_, store, a| {
            let string = expect(store, a[0])?;
            from_units(store, &units(store, string).repeat(js::to_index(store, a[1])))
        },
        "_109" => |_, store, a| {
            let (string, wanted) = (expect(store, a[0])?, expect(store, a[1])?);
            let (units, wanted) = (units(store, string), units(store, wanted));
            let start = js::to_index(store, a[2]).min(units.len());
            Ok(position((start..=units.len()).find(|&at| starts_at(units, at, wanted))))
        },
        "_110" => |_, store, a| {
            let (string, wanted) = (expect(store, a[0])?, expect(store, a[1])?);
            let (units, wanted) = (units(store, string), units(store, wanted));
            let last = js::to_index(store, a[2]).min(units.len());
            Ok(position((0..=last).rfind(|&at| starts_at(units, at, wanted))))
        },
        "_111" => |host, store, a| {
            let pieces = split(host, store, a[0], a[1])?;
            let pieces =
                pieces.iter().map(|piece| from_units(store, piece)).collect::<Result<Vec<_>>>()?;
            js::new(store, Kind::Array, &pieces)
        },
        "_235" | "_275" => |_, store, a| {
            let value =
                if let Value::F64(number) = a[0] { js::number(store, number)? } else { a[0] };
            let text = js::to_text(store, value)?;
            from_text(store, &text)
        },
        "_273" | "_274" => |_, store, a| match *a {
            [Value::I32(int), Value::I32(radix)] => {
                from_text(store, &digits(int.into(), radix as u32))
            }
            [Value::I64(int), Value::I32(radix)] => from_text(store, &digits(int, radix as u32)),
            _ => Err(lacking("the digits of what is no integer")),
        },
        _ => return None,
    })
}

fn rewrite(store: &mut Store<'_>, string: Value, change: fn(&str) -> String) -> Result<Value> {
    let changed = change(&text(store, string)?);
    from_text(store, &changed)
}

fn is_space(unit: &u16) -> bool {
    *unit == 0xfeff
        || *unit != 0x85 && char::from_u32((*unit).into()).is_some_and(char::is_whitespace)
}

fn trim(_: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let string = expect(store, a[0])?;
    let units = strings::units(store, string);
    let start = units.iter().take_while(|it| is_space(it)).count();
    let end = units.len() - units[start..].iter().rev().take_while(|it| is_space(it)).count();
    substring(store, string, start, end).map(Value::Object)
}

/// Most places fail at their first unit, which is not worth a call.
fn starts_at(units: &[u16], at: usize, wanted: &[u16]) -> bool {
    wanted
        .first()
        .is_none_or(|first| units.get(at) == Some(first) && units[at..].starts_with(wanted))
}

fn position(found: Option<usize>) -> Value {
    Value::F64(found.map_or(-1.0, |index| index as f64))
}

/// At each place where a string or a regular expression is found. The latter has no groups.
fn split(
    host: &Host,
    store: &mut Store<'_>,
    string: Value,
    separator: Value,
) -> Result<Vec<Vec<u16>>> {
    let string = expect(store, string)?;
    let literal = js::is_string(store, separator).then(|| expect(store, separator)).transpose()?;
    let (all, mut pieces, mut start, mut from) = (units(store, string), Vec::new(), 0, 0);
    let find = |from| match literal.map(|it| units(store, it)) {
        Some(wanted) => {
            (from..all.len()).find(|&at| starts_at(all, at, wanted)).map(|at| at..at + wanted.len())
        }
        None => patterns::find(host, store, separator, all, from).map(|found| found.range()),
    };
    while let Some(found) = find(from).filter(|found| found.start < all.len()) {
        if found.end > start {
            pieces.push(all[start..found.start].to_vec());
            start = found.end;
        }
        from = found.end.max(found.start + 1);
    }
    let is_all_separator = all.is_empty()
        && literal.map_or_else(|| find(0).is_some(), |it| units(store, it).is_empty());
    pieces.extend((!is_all_separator).then(|| all[start..].to_vec()));
    Ok(pieces)
}

fn parse(text: &str) -> f64 {
    let unsigned = text.trim().trim_start_matches(['+', '-']);
    let is_number =
        unsigned == "Infinity" || unsigned.starts_with(|it: char| it.is_ascii_digit() || it == '.');
    text.trim().parse().ok().filter(|_| is_number).unwrap_or(f64::NAN)
}

fn digits(int: i64, radix: u32) -> String {
    let radix = radix.clamp(2, 36);
    let rests = std::iter::successors(Some(int.unsigned_abs()), |rest| {
        Some(rest / u64::from(radix)).filter(|&it| it > 0)
    });
    let digits = Vec::from_iter(
        rests.filter_map(|rest| char::from_digit((rest % u64::from(radix)) as u32, radix)),
    );
    (int < 0).then_some('-').into_iter().chain(digits.into_iter().rev()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_and_print_as_in_javascript() {
        assert_eq!(
            [digits(-255, 16), digits(0, 2), digits(i64::MIN, 10)],
            ["-ff", "0", "-9223372036854775808"]
        );
        assert_eq!([" 1.5e3 ", "-.5", "-Infinity"].map(parse), [1500.0, -0.5, f64::NEG_INFINITY]);
        assert!(["inf", "1x", ""].into_iter().map(parse).all(f64::is_nan));
    }
}
