//! The text of a file, however an editor or a spreadsheet saved it.

/// Decodes UTF-8, UTF-16 or UTF-32, drops the byte-order mark, and ends each line with `\n`.
///
/// Bytes of any other encoding become U+FFFD. They are harmless in a comment or a heading, and
/// whoever meets one elsewhere can say so.
pub fn decode(bytes: &[u8]) -> String {
    // Without a mark, the zero bytes of a first character from ASCII tell the encoding.
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(DOS_END_OF_FILE);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

const DOS_END_OF_FILE: char = '\u{1A}';

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let lone_surrogate = 0xDC00;
    let units = bytes.chunks(2).map(|chunk| chunk.try_into().map_or(lone_surrogate, unit));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let decoded = bytes.chunks(4).map(|chunk| char::from_u32(unit(chunk.try_into().ok()?)));
    decoded.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let clean = "var θ; // 𝑥\nminimize θ^2;\n";
        for saved in [clean.to_owned(), format!("\u{FEFF}{}", clean.replace('\n', "\r\n"))] {
            let encodings: [Vec<u8>; 5] = [
                saved.bytes().collect(),
                saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            encodings.iter().for_each(|bytes| assert_eq!(decode(bytes), clean));
        }
    }

    #[test]
    fn what_cannot_be_decoded_is_marked() {
        assert_eq!(decode(b"// 20 \xB0C\r"), "// 20 \u{FFFD}C\n");
        assert_eq!(decode(b"\xFF\xFE1\x002"), "1\u{FFFD}");
    }
}
