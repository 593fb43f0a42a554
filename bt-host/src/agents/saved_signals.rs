//! Puts the signals that await the next tick in front of a crowd's save.
//!
//! A save without such signals is the crowd's own. Otherwise it is [`MAGIC`], the length and the
//! CRC-32 of the names as little-endian `u32`s, the names, each followed by [`END`], and the crowd's.

const MAGIC: &[u8; 8] = b"PLEACHS1";

/// No UTF-8 holds this byte.
const END: u8 = 0xff;

pub(super) fn join<'a>(names: impl Iterator<Item = &'a str>, crowd: Vec<u8>) -> Vec<u8> {
    let names: Vec<u8> = names.flat_map(|name| name.bytes().chain([END])).collect();
    if names.is_empty() {
        return crowd;
    }
    let length = u32::try_from(names.len()).expect("one tick raises less than 4 GiB of names");
    let [length, checksum] = [length, crc32fast::hash(&names)].map(u32::to_le_bytes);
    [&MAGIC[..], &length, &checksum, &names, &crowd].concat()
}

/// The names, and the crowd's save. Damaged names stay in front of that, so that it is refused.
pub(super) fn split(saved: &[u8]) -> (Vec<&str>, &[u8]) {
    split_off_names(saved).unwrap_or((Vec::new(), saved))
}

fn split_off_names(saved: &[u8]) -> Option<(Vec<&str>, &[u8])> {
    let (length, rest) = saved.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (names, crowd) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    if crc32fast::hash(names) != u32::from_le_bytes(*checksum) {
        return None;
    }
    let names = names.strip_suffix(&[END])?.split(|&byte| byte == END);
    Some((names.map(|name| str::from_utf8(name).ok()).collect::<Option<_>>()?, crowd))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_back_unless_a_byte_of_them_is_changed_or_missing() {
        let names = ["door.opened", "", "hé"];
        let saved = join(names.into_iter(), b"crowd".to_vec());
        assert_eq!(split(&saved), (names.to_vec(), &b"crowd"[..]));
        assert_eq!(join([].into_iter(), b"crowd".to_vec()), b"crowd");
        for at in 0..saved.len() - "crowd".len() {
            let mut changed = saved.clone();
            changed[at] ^= 1;
            assert_eq!(split(&changed), (Vec::new(), &changed[..]));
            assert_eq!(split(&saved[..at]), (Vec::new(), &saved[..at]));
        }
    }
}
