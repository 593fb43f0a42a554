//! Reading a `TreeNodesModel`. It is mostly for editors, so its faults are only warnings.

use bt_core::{Direction, NodeModel, PortModel, Role};

use super::document::Element;
use super::read::Reader;
use super::syntax::unescape;
use super::{PORT_TAGS, ROLE_TAGS, meaning};
use crate::file::Dialect;
use crate::merge::keep_last;

impl Reader<'_, '_> {
    pub fn model(&mut self, index: usize) -> Option<NodeModel> {
        let elements = self.elements;
        let element = &elements[index];
        let tag = element.tag;
        let role = meaning(&ROLE_TAGS, if tag == "SubTreePlus" { "SubTree" } else { tag });
        let (Some(role), Some(id)) = (role, element.raw_name("ID")) else {
            let ignored = self
                .warning("this entry of the model is ignored", tag)
                .with_help("an entry is written like `<Action ID=\"…\"/>`");
            let tags = ROLE_TAGS.map(|(tag, _)| tag).into_iter().filter(|_| role.is_none());
            self.report.push(ignored.suggesting(tag, tags));
            return None;
        };
        let mut model = NodeModel::new(unescape(id), role);
        model.span = self.text.span_of(id);
        if self.dialect == Dialect::V3 && role != Role::SubTree {
            model.ports.extend(ports_in_attributes(element));
        }
        model.ports.extend(elements.children(index).filter_map(|at| self.port(&elements[at])));
        keep_last(&mut model.ports, |port| port.name.clone());
        Some(model)
    }

    fn port(&mut self, element: &Element<'_>) -> Option<PortModel> {
        let tag = element.tag;
        let Some(direction) = meaning(&PORT_TAGS, tag) else {
            // Editors keep descriptions and metadata here too, but those have no name.
            if element.raw("name").is_some() {
                let ignored = self.warning(format!("`<{tag}>` is no kind of port"), tag);
                self.report.push(ignored.suggesting(tag, PORT_TAGS.map(|(tag, _)| tag)));
            }
            return None;
        };
        let Some(name) = element.raw_name("name").or(element.raw_name("label")) else {
            self.report.push(self.warning("a port without a `name` is ignored", tag));
            return None;
        };
        if let Some(piece) = element.text.iter().find(|p| self.text.check_decoded(p.raw).is_err()) {
            let garbled = self.warning("this description is in an unknown encoding", piece.raw);
            self.report.push(garbled.with_help("save the file as UTF-8"));
        }
        let mut port = PortModel::new(unescape(name), direction);
        port.type_name = element.raw("type").map(unescape);
        port.default = element.raw("default").map(unescape);
        let content = Some(element.content()).filter(|content| !content.is_empty());
        port.description = content.or_else(|| element.raw("description").map(unescape));
        Some(port)
    }
}

/// Early versions of Groot list ports as attributes, with no direction.
fn ports_in_attributes(element: &Element<'_>) -> impl Iterator<Item = PortModel> {
    let is_port =
        |name: &str| !matches!(name, "ID" | "name" | "editable") && !name.starts_with('_');
    let names = element.attributes.iter().map(|&(name, _)| name).filter(move |name| is_port(name));
    names.map(|name| PortModel::new(name, Direction::InOut))
}
