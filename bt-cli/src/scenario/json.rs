//! JSON values that know their place. A fault is reported and reading goes on, to find the rest.

use std::collections::HashSet;
use std::time::Duration;

use bt_core::Report;
use bt_formats::{Text, explain_decimal_comma};
use jsonc_parser::ast::{ObjectProp, Value as Json};
use jsonc_parser::common::Ranged;
use jsonc_parser::tokens::Token;
use jsonc_parser::{CollectOptions, ParseOptions, Scanner, ScannerOptions};
use pleach::limits::MAX_FILE_ITEMS;
use pleach::{Diagnostic, Span};

use super::Name;

/// The top value of `text`. Comments and trailing commas are allowed.
pub fn parse(text: &Text) -> Result<Json<'_>, Diagnostic> {
    check_size(text)?;
    // A missing comma could be a thousands separator, and would then split a number in two.
    let options = ParseOptions { allow_missing_commas: false, ..ParseOptions::default() };
    let parsed = jsonc_parser::parse_to_ast(text.as_str(), &CollectOptions::default(), &options);
    let parsed = parsed.map_err(|cause| {
        let at = cause.range().start..cause.range().end;
        let fault =
            Diagnostic::error(format!("broken JSON: {}", cause.kind()), &text.span(at.clone()));
        explain_decimal_comma(fault, number_around(text.as_str(), at.start))
    })?;
    parsed.value.ok_or_else(|| Diagnostic::error("the scenario is empty", &text.span(0..0)))
}

/// A parsed value takes a hundred times the memory of its text. Faults are left for the parser.
fn check_size(text: &Text) -> Result<(), Diagnostic> {
    let (mut scanner, mut items) = (Scanner::new(text.as_str(), &ScannerOptions::default()), 0);
    while let Ok(Some(token)) = scanner.scan() {
        let is_mark =
            matches!(token, Token::Comma | Token::Colon | Token::CloseBrace | Token::CloseBracket);
        items += usize::from(!is_mark);
        if items > MAX_FILE_ITEMS {
            let message =
                format!("there are more than {MAX_FILE_ITEMS} keys and values, the limit");
            return Err(Diagnostic::error(
                message,
                &text.span(scanner.token_start()..scanner.token_end()),
            ));
        }
    }
    Ok(())
}

/// The digits and commas that reach up to `offset`, or else up to the delimiter before it.
fn number_around(text: &str, offset: usize) -> &str {
    let in_number = |c: char| c.is_ascii_digit() || c == ',';
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.trim_end().trim_end_matches(in_number).len();
    let end = text.len() - after.trim_start_matches(in_number).len();
    text[start..end].trim().trim_matches(',')
}

pub struct Reader<'t> {
    pub text: &'t Text,
    pub report: Report,
}

impl Reader<'_> {
    pub fn span(&self, value: &impl Ranged) -> Span {
        self.text.span(value.start()..value.end())
    }

    pub fn written(&self, value: &impl Ranged) -> &str {
        &self.text.as_str()[value.start()..value.end()]
    }

    pub fn expected<T>(&mut self, wanted: &str, value: &Json<'_>) -> Option<T> {
        let fault = Diagnostic::error(format!("expected {wanted}"), &self.span(value));
        let text = value.as_string_lit().map_or("", |string| &string.value);
        self.report.push(explain_decimal_comma(fault, text));
        None
    }

    pub fn unknown_key(&mut self, key: &Name, known: &[&str]) {
        self.report.push(
            Diagnostic::error(format!("unknown key `{}`", key.text), &key.span)
                .with_help(format!("the keys are: {}", known.join(", ")))
                .suggesting(&key.text, known.iter().copied()),
        );
    }

    /// The members of an object with fixed keys, in which `null` stands for the default.
    pub fn settings<'v, 'j>(&mut self, value: &'v Json<'j>) -> Vec<(Name, &'v Json<'j>)> {
        let mut members = self.members(value);
        members.retain(|(_, value)| value.as_null_keyword().is_none());
        members
    }

    pub fn members<'v, 'j>(&mut self, value: &'v Json<'j>) -> Vec<(Name, &'v Json<'j>)> {
        let Some(object) = value.as_object().or_else(|| self.expected("an object", value)) else {
            return Vec::new();
        };
        let (mut members, mut seen) = (Vec::new(), HashSet::new());
        for ObjectProp { name, value, .. } in &object.properties {
            let key = self.located(name.as_str(), name);
            if !seen.insert(key.text.clone()) {
                let message = format!("`{}` is given twice", key.text);
                self.report.push(Diagnostic::error(message, &key.span));
            } else {
                members.push((key, value));
            }
        }
        members
    }

    /// The elements of an array that `read` takes.
    pub fn list<T>(
        &mut self,
        value: &Json<'_>,
        mut read: impl FnMut(&mut Self, &Json<'_>) -> Option<T>,
    ) -> Vec<T> {
        let array = value.as_array().or_else(|| self.expected("a list in `[]`", value));
        let elements = array.into_iter().flat_map(|array| &array.elements);
        elements.filter_map(|element| read(self, element)).collect()
    }

    fn located(&mut self, text: &str, at: &impl Ranged) -> Name {
        self.report.take(self.text.check_decoded(self.written(at)));
        Name { text: text.trim().to_owned(), span: self.span(at) }
    }

    pub fn string(&mut self, value: &Json<'_>) -> Option<String> {
        let string = value.as_string_lit().or_else(|| self.expected("a string", value))?;
        self.report.take(self.text.check_decoded(self.written(value)))?;
        Some(string.value.to_string())
    }

    /// A string, without the blanks at its ends.
    pub fn name(&mut self, value: &Json<'_>) -> Option<Name> {
        self.string(value).map(|text| self.located(&text, value))
    }

    pub fn flag(&mut self, value: &Json<'_>) -> bool {
        let flag = value.as_boolean_lit().or_else(|| self.expected("`true` or `false`", value));
        flag.is_some_and(|flag| flag.value)
    }

    pub fn number(&mut self, value: &Json<'_>) -> Option<f64> {
        float(value).or_else(|| self.expected("a number", value))
    }

    pub fn count(&mut self, value: &Json<'_>) -> Option<u64> {
        let exact = value.as_number_lit().and_then(|number| number.value.parse().ok());
        let is_whole = |x: &f64| x.fract() == 0.0 && (0.0..u64::MAX as f64).contains(x);
        exact
            .or_else(|| float(value).filter(is_whole).map(|x| x as u64))
            .or_else(|| self.expected("a whole number from 0", value))
    }

    pub fn milliseconds(&mut self, value: &Json<'_>) -> Option<Duration> {
        let time = float(value).filter(|&ms| ms >= 0.0);
        time.map(|ms| Duration::from_nanos((ms * 1e6).round() as u64))
            .or_else(|| self.expected("milliseconds from 0", value))
    }
}

fn float(value: &Json<'_>) -> Option<f64> {
    value.as_number_lit()?.value.parse().ok()
}
