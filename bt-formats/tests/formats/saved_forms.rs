//! Files as people save them give the same tree as clean ones.

use bt_formats::{Loader, parse};
use proptest::prelude::*;

use crate::{assert_refused, main_shape, read, v4};

const JSON: &str = "{\n\"Root\": {\"Type\": \"Action\", \"Action\": \"Иди\"}}";

fn decode(bytes: &[u8]) -> String {
    main_shape(&Loader::new().parse("tree", bytes).unwrap())
}

#[test]
fn unicode_encodings_with_and_without_a_mark() {
    let xml = format!("<?xml version='1.0' encoding='UTF-16'?>{}", v4("<Иди/>"));
    for text in
        [xml.as_str(), JSON].map(|text| [text.to_owned(), format!("\u{FEFF}{text}")]).concat()
    {
        let (utf16, utf32) = (|| text.encode_utf16(), || text.chars().map(u32::from));
        for bytes in [
            text.as_bytes().to_vec(),
            utf16().flat_map(u16::to_le_bytes).collect(),
            utf16().flat_map(u16::to_be_bytes).collect(),
            utf32().flat_map(u32::to_le_bytes).collect(),
            utf32().flat_map(u32::to_be_bytes).collect(),
        ] {
            assert_eq!(decode(&bytes), "Иди");
        }
    }
}

#[test]
fn declared_legacy_encodings() {
    for (label, encoding, id) in [
        ("ISO-8859-1", encoding_rs::WINDOWS_1252, "Café"),
        ("ISO-8859-1", encoding_rs::UTF_8, "Café"),
        ("windows-1251", encoding_rs::WINDOWS_1251, "Иди"),
        ("cp932", encoding_rs::SHIFT_JIS, "移動"),
        ("GB2312", encoding_rs::GBK, "移动"),
    ] {
        let text =
            format!("\n <?xml version='1.0' encoding='{label}'?>{}", v4(&format!("<{id}/>")));
        assert_eq!(decode(&encoding.encode(&text).0), id);
        assert_eq!(read(&text), id);
    }
}

#[test]
fn undeclared_bytes_are_refused_except_in_comments() {
    let latin1 = |body| encoding_rs::WINDOWS_1252.encode(&v4(body)).0.into_owned();
    assert_eq!(decode(&latin1("<!-- é --><A/>")), "A");
    let refused = Loader::new().parse("tree", latin1("<A say='é'/>"));
    assert_refused(refused, &[("\u{FFFD}", "not valid UTF-8")]);
}

#[test]
fn line_endings_change_neither_values_nor_line_numbers() {
    for ending in ["\n", "\r\n", "\r"] {
        let tree = parse(&v4("\n<Script code='a;\nb'/>").replace('\n', ending)).unwrap();
        assert_eq!(main_shape(&tree), "Script[code=a;\nb]");
        assert_eq!(tree.definitions[0].root.span.location().unwrap().line, 2);
    }
}

#[test]
fn what_surrounds_the_document_and_its_ids_is_ignored() {
    let text = format!("\n<!DOCTYPE root>{} stray & <\0", v4("<Action ID=' Go home '/>"));
    assert_eq!(read(&text), "Go home");
}

proptest! {
    #[test]
    fn damaged_files_give_a_tree_or_a_located_error(
        json in any::<bool>(),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(&b"<>/'\"=&;![]{},:\\ -?\0\r\xC3\xFF"[..]), any::<bool>()),
            1..5,
        ),
    ) {
        let xml = "<?xml version='1.0'?><root><BehaviorTree><é a='&lt;é'><![CDATA[]]><SubTree ID='T' b='c'/>\
                   </é><!----></BehaviorTree></root>";
        let mut bytes = if json { JSON } else { xml }.as_bytes().to_vec();
        for (place, byte, insert) in edits {
            let at = place.index(bytes.len());
            if insert { bytes.insert(at, byte) } else { bytes[at] = byte }
        }
        if let Err(error) = Loader::new().parse("damaged", &bytes) {
            prop_assert!(error.to_string().contains("--> damaged:"), "{error}");
        }
    }
}
