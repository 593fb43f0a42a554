//! Machine code as text: disassembled on x86-64, and in hex elsewhere.

use std::collections::BTreeSet;

use iced_x86::{Code, Decoder, DecoderOptions, Formatter, IntelFormatter, OpKind};

/// Lists `code`, with each of `labels` above the line at its offset.
pub fn list(code: &[u8], labels: &[(usize, String)]) -> String {
    let lines = if cfg!(target_arch = "x86_64") { disassemble(code) } else { hex(code, labels) };
    let (mut text, mut labels) = (String::new(), labels.iter().peekable());
    for (offset, line) in lines {
        while let Some((_, label)) = labels.next_if(|(start, _)| *start <= offset) {
            text += &format!("        ; {label}\n");
        }
        text += &format!("{offset:>6x}  {line}\n");
    }
    text
}

/// Lines of up to 16 bytes. A label starts a new one.
fn hex(code: &[u8], labels: &[(usize, String)]) -> Vec<(usize, String)> {
    let cuts = labels.iter().map(|&(offset, _)| offset).chain([0, code.len()]);
    let cuts: Vec<_> = cuts.collect::<BTreeSet<_>>().into_iter().collect();
    let lines = cuts.windows(2).flat_map(|part| {
        (part[0]..part[1]).step_by(16).map(|at| (at, bytes(&code[at..part[1].min(at + 16)])))
    });
    lines.collect()
}

fn bytes(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// Jump tables and constants lie among the instructions, and would derail a decoder that took them
/// for code. Both start where an operand points. A table follows its jump, whose index Cranelift
/// has just clamped to that of the last case. Constants go on until a place that is jumped to.
fn disassemble(code: &[u8]) -> Vec<(usize, String)> {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    options.set_space_after_operand_separator(true);

    let (mut data, mut targets) = (BTreeSet::new(), BTreeSet::from([code.len()]));
    let (mut lines, mut at, mut last_constant) = (Vec::new(), 0, 0);
    while at < code.len() {
        if data.remove(&at) {
            let end = targets.range(at..).next().map_or(at, |&end| end);
            let words = (at..).step_by(4).zip(code[at..end].chunks(4));
            lines.extend(words.map(|(at, word)| (at, format!(".data {}", bytes(word)))));
            at = end;
            continue;
        }
        let instruction =
            Decoder::with_ip(64, &code[at..], at as u64, DecoderOptions::NONE).decode();
        let mut text = String::new();
        formatter.format(&instruction, &mut text);
        let mut next = at + instruction.len().max(1);
        // Padding before constants need not be whole instructions.
        if let Some(&start) = data.range(at + 1..next).next() {
            (text, next) = (format!(".data {}", bytes(&code[at..start])), start);
        } else if instruction.is_ip_rel_memory_operand() {
            data.insert(instruction.ip_rel_memory_address() as usize);
        } else if instruction.op0_kind() == OpKind::NearBranch64 {
            targets.insert((instruction.near_branch_target() as usize).min(code.len()));
        }
        lines.push((at, text));
        at = next;

        if instruction.code() == Code::Mov_r32_imm32 {
            last_constant = instruction.immediate32() as usize;
        } else if instruction.code() == Code::Jmp_rm64 && data.remove(&at) {
            for &distance in code[next..].as_chunks().0.iter().take(last_constant + 1) {
                let target = next.wrapping_add_signed(i32::from_le_bytes(distance) as isize);
                lines.push((at, format!(".case {target:#x}")));
                targets.insert(target.min(code.len()));
                at += 4;
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_table_is_not_taken_for_instructions() {
        let mov_lea_jump = [0xb9, 1, 0, 0, 0, 0x48, 0x8d, 0x05, 2, 0, 0, 0, 0xff, 0xe0];
        let code = [&mov_lea_jump[..], &[10, 0, 0, 0, 9, 0, 0, 0], &[0x90, 0x90, 0xc3]].concat();
        let lines: Vec<_> = disassemble(&code).into_iter().map(|(_, line)| line).collect();
        assert_eq!(lines[2..], ["jmp rax", ".case 0x18", ".case 0x17", "nop", "nop", "ret"]);
    }

    #[test]
    fn hex_starts_a_line_at_each_label() {
        let lines = hex(&[0xab; 22], &[(4, "Wait".to_owned())]);
        assert_eq!(lines.iter().map(|line| line.0).collect::<Vec<_>>(), [0, 4, 20]);
        assert_eq!(lines[2].1, "ab ab");
    }
}
