//! Makes a failing case smaller, and rids it of what a scenario cannot say.

use pleach::{Reaction, Status, Type};
use proptest::strategy::ValueTree;

use crate::harness::Case;
use crate::harness::board::{Datum, FIELDS};
use crate::harness::case::{Deed, Expr, Node, Persona, Script, Who};
use crate::harness::cast::{self, MOCKS};

/// Tries one edit after another, keeps each with which the case still fails, and goes round again
/// until none is kept.
pub struct Shrinking {
    failing: Case,
    trial: Option<Case>,
    edit: usize,
    has_shrunk: bool,
}

impl Shrinking {
    pub fn new(failing: Case) -> Self {
        Self { failing, trial: None, edit: 0, has_shrunk: false }
    }

    fn try_next(&mut self) -> bool {
        let mut case = self.failing.clone();
        self.trial = Edits { to_skip: self.edit }.case(&mut case).is_err().then_some(case);
        if self.trial.is_none() && std::mem::take(&mut self.has_shrunk) {
            self.edit = 0;
            return self.try_next();
        }
        self.trial.is_some()
    }
}

impl ValueTree for Shrinking {
    type Value = Case;

    fn current(&self) -> Case {
        self.trial.as_ref().unwrap_or(&self.failing).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(trial) = self.trial.take() {
            (self.failing, self.has_shrunk) = (trial, true);
        }
        self.try_next()
    }

    fn complicate(&mut self) -> bool {
        self.edit += 1;
        self.try_next()
    }
}

/// Ends the walk over a case, as its one edit has been made.
struct Edited;

type Walk = Result<(), Edited>;

/// Walks over all edits that make a case simpler, and makes one of them.
struct Edits {
    to_skip: usize,
}

impl Edits {
    fn offer(&mut self, is_simpler: bool, edit: impl FnOnce()) -> Walk {
        if is_simpler && self.to_skip == 0 {
            edit();
            return Err(Edited);
        }
        self.to_skip -= usize::from(is_simpler);
        Ok(())
    }

    /// Drops runs of `items`, the longest and last first, but leaves `fewest`.
    fn drop_some<T>(&mut self, items: &mut Vec<T>, fewest: usize) -> Walk {
        let lengths =
            std::iter::successors(Some(items.len()), |&it| (it > 1).then(|| it.div_ceil(2)));
        for length in lengths.filter(|&length| length > 0) {
            for start in (0..items.len()).step_by(length).rev() {
                let end = items.len().min(start + length);
                self.offer(items.len() - (end - start) >= fewest, || _ = items.drain(start..end))?;
            }
        }
        Ok(())
    }

    fn case(&mut self, case: &mut Case) -> Walk {
        let settings = &mut case.settings;
        self.offer(settings.checked, || settings.checked = false)?;
        self.offer(settings.unoptimized, || settings.unoptimized = false)?;
        self.offer(settings.tiny_parts, || settings.tiny_parts = false)?;
        self.offer(case.crowd, || case.crowd = false)?;
        self.drop_some(&mut case.agents, 1)?;
        let deeds = case.rounds.iter().flat_map(|round| &round.deeds);
        let mut kinds = Vec::new();
        for kind in deeds.map(|(_, deed)| std::mem::discriminant(deed)) {
            if !kinds.contains(&kind) {
                kinds.push(kind);
            }
        }
        for kind in kinds {
            self.offer(true, || {
                for round in &mut case.rounds {
                    round.deeds.retain(|(_, deed)| std::mem::discriminant(deed) != kind);
                }
            })?;
        }
        self.drop_some(&mut case.rounds, 1)?;
        self.shape(&mut case.tree)?;
        self.shape(&mut case.other_tree)?;
        for round in &mut case.rounds {
            self.drop_some(&mut round.deeds, 0)?;
            for (who, deed) in &mut round.deeds {
                self.offer(*who != Who::ALL, || *who = Who::ALL)?;
                match deed {
                    Deed::Forge(bytes) => self.drop_some(bytes, 1)?,
                    Deed::Add(persona) => self.persona(persona)?,
                    Deed::Set(_, datum) => self.datum(datum)?,
                    _ => {}
                }
            }
        }
        self.details(&mut case.tree)?;
        self.details(&mut case.other_tree)?;
        // Each of many agents has too much to try, and matters too little.
        case.agents.iter_mut().take(4).try_for_each(|persona| self.persona(persona))?;
        for (mock, script) in MOCKS.iter().zip(&mut case.scripts) {
            if names(&case.tree, mock.id) || names(&case.other_tree, mock.id) {
                self.script(script)?;
            }
        }
        Ok(())
    }

    fn shape(&mut self, node: &mut Node) -> Walk {
        for id in ["AlwaysSuccess", "AlwaysFailure", "Act", "Task"] {
            let is_plainest = node.children.is_empty()
                && (node.id.starts_with("Always") || ["Act", "Task"].contains(&node.id));
            let is_simpler =
                !is_plainest || id.starts_with("Always") && !node.id.starts_with("Always");
            self.offer(is_simpler, || {
                *node = Node { site: node.site, ..Node::new(id, Vec::new()) }
            })?;
        }
        for child in 0..node.children.len() {
            // A long row of leaves is better cut down first.
            let is_promising = node.children.len() < 8 || !node.children[child].children.is_empty();
            self.offer(is_promising, || *node = node.children.swap_remove(child))?;
        }
        self.offer(node.id == "SubTree", || node.id = "Sequence")?;
        self.drop_some(&mut node.children, 1)?;
        let is_custom = cast::find(node.id).is_some_and(|mock| mock.flavour.is_control());
        for id in ["Sequence", "Fallback", "ReactiveParallel", "PipelineSequence"] {
            self.offer(is_custom, || *node = Node::new(id, std::mem::take(&mut node.children)))?;
        }
        self.drop_some(&mut node.attributes, 0)?;
        node.children.iter_mut().try_for_each(|child| self.shape(child))
    }

    fn details(&mut self, node: &mut Node) -> Walk {
        for (name, value) in &mut node.attributes {
            let is_scriptable = cast::find(&value.form).is_none_or(|it| it.flavour.is_scriptable());
            self.offer(name == "condition" && !is_scriptable, || *value = Expr::text("Task"))?;
            self.expr(value)?;
        }
        node.children.iter_mut().try_for_each(|child| self.details(child))
    }

    fn expr(&mut self, expr: &mut Expr) -> Walk {
        self.offer(expr.retuned.is_some(), || expr.retuned = None)?;
        for operand in 0..expr.operands.len() {
            // Where the type does not fit, the tree is refused and so does not fail.
            self.offer(true, || *expr = expr.operands.swap_remove(operand))?;
        }
        let name = expr.form.trim_matches(['{', '@', '}']);
        let narrow = FIELDS.iter().find(|field| !field.is_wide && field.name == name);
        if let Some(narrow) = narrow {
            for wide in FIELDS.iter().filter(|field| field.is_wide && field.ty == narrow.ty) {
                self.offer(true, || expr.form = expr.form.replace(narrow.name, wide.name))?;
            }
        }
        let literals: &[_] = match expr.ty {
            Some(Type::Bool) => &["true", "false"],
            Some(Type::Int) => &["0", "1", "3"],
            Some(Type::Float) => &["0.0", "1.0"],
            _ => &[],
        };
        for literal in literals {
            let is_simpler = !literals.contains(&expr.form.as_str());
            self.offer(is_simpler, || *expr = Expr { ty: expr.ty, ..Expr::text(literal) })?;
        }
        expr.operands.iter_mut().try_for_each(|operand| self.expr(operand))
    }

    fn persona(&mut self, persona: &mut Persona) -> Walk {
        self.offer(persona.seed != 0, || persona.seed = 0)?;
        self.drop_some(&mut persona.board, 0)?;
        persona.board.iter_mut().try_for_each(|(_, datum)| self.datum(datum))
    }

    fn datum(&mut self, datum: &mut Datum) -> Walk {
        match datum {
            Datum::Int(whole) => self.offer(!(-1..=1).contains(whole), || *whole = whole.signum()),
            Datum::Float(number) => self.float(number),
            _ => Ok(()),
        }
    }

    fn float(&mut self, number: &mut f64) -> Walk {
        self.offer(!number.is_finite(), || *number = -1.0)?;
        self.offer(!number.is_finite(), || *number = 1000.0)
    }

    fn script(&mut self, script: &mut Script) -> Walk {
        self.offer(script.nap.is_some(), || script.nap = None)?;
        let ignores = script.reactions == [Reaction::Ignored];
        self.offer(!ignores, || script.reactions = vec![Reaction::Ignored])?;
        let runs = script.results.len() > 1 && script.results.contains(&Status::Running);
        self.offer(runs, || script.results = vec![Status::Running])?;
        self.drop_some(&mut script.results, 1)?;
        self.drop_some(&mut script.reactions, 1)?;
        self.drop_some(&mut script.priorities, 1)?;
        script.priorities.iter_mut().try_for_each(|priority| self.float(priority))
    }
}

fn names(node: &Node, id: &str) -> bool {
    node.id == id
        || node.attributes.iter().any(|(_, value)| value.form == id)
        || node.children.iter().any(|child| names(child, id))
}
