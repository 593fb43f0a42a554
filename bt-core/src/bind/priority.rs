//! Works out the priority of each node as an expression, and folds those that are constant.
//!
//! Scripts and callbacks are *sources*. The highest ordered composite that needs one evaluates it
//! into a slot, once a tick however the composites nest. A priority then only reads those slots and
//! the lanes, so it has no effects and may be evaluated as often as it is needed.

use super::draft::{DraftId, stands};
use super::{Binder, Use};
use crate::diag::Diagnostic;
use crate::ir::{Expr, FloatOp, Kind, PrioritySource, Standing};
use crate::types::{Repr, Type};

/// The least priority, which also stands for NaN. It is above the minus infinity that marks a
/// child as taken.
pub(crate) const LEAST: f64 = f64::MIN;

/// A larger part of a priority is kept in a slot, so that no node above has to repeat it.
const MOST_REPEATED: usize = 32;

#[derive(Clone)]
struct Rank {
    /// The priority, if it is known at build.
    constant: Option<f64>,
    /// The priority while the node is not running.
    fresh: Expr,
    /// The priority at any time, if it depends on which children have finished.
    current: Option<Expr>,
}

impl Rank {
    fn constant(priority: f64) -> Self {
        Self { constant: Some(priority), fresh: Expr::Float(priority.max(LEAST)), current: None }
    }

    fn expr(&self) -> Expr {
        self.current.as_ref().unwrap_or(&self.fresh).clone()
    }
}

/// What one ordered composite computes for all priorities under it.
#[derive(Clone, Default)]
struct Work {
    sources: Vec<PrioritySource>,
    /// The stores of parts that depend on the lanes, each with the node that it is for.
    refreshes: Vec<(usize, Expr)>,
}

/// All of these are indexed by the nodes of the expanded tree.
pub(crate) struct Ranks {
    ranks: Vec<Rank>,
    /// The highest ordered composite that needs this node's priority.
    evaluator: Vec<Option<usize>>,
    /// Whether a custom node lies between this one and the nearest ordered composite above it.
    is_under_custom: Vec<bool>,
    work: Vec<Work>,
    /// The children of a composite that was sorted at build.
    sorted: Vec<Option<Vec<usize>>>,
}

/// What the machine of an ordered composite needs in order to rank its children.
pub(crate) struct Ranking {
    pub sources: Vec<PrioritySource>,
    /// Must run when the composite is resumed, before it reads a priority.
    pub refresh: Option<Expr>,
    pub priorities: Vec<Expr>,
}

fn has_own_priority(node: &Use<'_>) -> bool {
    node.arg("_priority").is_some()
        || node.signature.is_some_and(|signature| signature.priority.is_some())
}

impl Ranks {
    pub(super) fn new(uses: &[Use<'_>]) -> Self {
        let count = uses.len();
        let (mut evaluator, mut is_under_custom) = (vec![None; count], vec![false; count]);
        for node in uses {
            let Some(parent) = node.parent else { continue };
            let is_builtin = uses[parent].is_builtin();
            let order = uses[parent].arg("order").filter(|order| is_builtin && order.declared);
            let orders = order.is_some_and(|order| order.text.trim() != "written");
            evaluator[node.index] = evaluator[parent]
                .filter(|_| !has_own_priority(&uses[parent]))
                .or(orders.then_some(parent));
            is_under_custom[node.index] = !orders && (!is_builtin || is_under_custom[parent]);
        }
        Self {
            ranks: vec![Rank::constant(1.0); count],
            evaluator,
            is_under_custom,
            work: vec![Work::default(); count],
            sorted: vec![None; count],
        }
    }

    /// Sorts the `drafts` of the children of `node` if their priorities are constant.
    pub fn sort(&mut self, node: &Use<'_>, drafts: &mut Vec<DraftId>) -> bool {
        let ranked = node.children.iter().zip(&*drafts);
        let ranked =
            ranked.map(|(&child, &draft)| Some((self.ranks[child].constant?, child, draft)));
        let Some(mut ranked) = ranked.collect::<Option<Vec<_>>>() else { return false };
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (children, sorted) = ranked.into_iter().map(|(_, child, draft)| (child, draft)).unzip();
        (self.sorted[node.index], *drafts) = (Some(children), sorted);
        true
    }

    /// The ranking of the children of the ordered composite `node`.
    pub fn ranking(&mut self, node: &Use<'_>) -> Ranking {
        let Work { sources, mut refreshes } = std::mem::take(&mut self.work[node.index]);
        // A custom node may resume this one twice in a tick, and the lanes change in between.
        if let Some(above) = self.evaluator[node.index].filter(|_| self.is_under_custom[node.index])
        {
            let all = &self.work[above].refreshes;
            let own = all.iter().rev().take_while(|&&(of, _)| of > node.index).count();
            refreshes.extend_from_slice(&all[all.len() - own..]);
        }
        Ranking {
            sources,
            refresh: Expr::all(refreshes.into_iter().map(|(_, store)| store)),
            priorities: node.children.iter().map(|&child| self.ranks[child].expr()).collect(),
        }
    }
}

impl Binder<'_> {
    /// Settles the priority of `node`, whose children hang from the draft `core`.
    pub(super) fn rank(&mut self, node: &Use<'_>, core: DraftId) {
        let written = node.arg("_priority").map(|arg| self.script(arg, Some(Type::Float)));
        let Some(evaluator) = self.ranks.evaluator[node.index] else {
            if let Some(arg) = node.arg("_priority") {
                let message = "`_priority` has no effect, because no node above asks for it";
                let help = "give the parent `order=\"priority\"` or `order=\"random\"`";
                self.report.push(Diagnostic::warning(message, arg.span).with_help(help));
            }
            return;
        };
        let callback = node.signature.and_then(|signature| signature.priority.as_ref());
        let (slot, source) = match (written, callback) {
            (Some(Expr::Float(priority)), _) if !priority.is_nan() => {
                // Adding 0 makes -0 tie with it.
                return self.ranks.ranks[node.index] = Rank::constant(priority + 0.0);
            }
            (None, None) => {
                return self.ranks.ranks[node.index] = self.rank_by_children(node, core, evaluator);
            }
            (Some(expr), _) => {
                let slot = self.slots.scratch("priority", Repr::F64);
                (
                    slot,
                    PrioritySource::Expr(slot.store(Expr::Float(LEAST).float(FloatOp::Max, expr))),
                )
            }
            (None, Some(prepare)) => {
                let (slot, prepared) = (self.slots.scratch("priority", Repr::F64), prepare());
                let host = self.add_host(prepared.facts, Some(slot), None, prepared.finish);
                self.hosts[host.index()].draft = core;
                (slot, PrioritySource::Callback(host))
            }
        };
        self.ranks.work[evaluator].sources.push(source);
        self.ranks.ranks[node.index] = Rank { constant: None, fresh: slot.load(), current: None };
    }

    fn rank_by_children(&mut self, node: &Use<'_>, core: DraftId, evaluator: usize) -> Rank {
        let children =
            self.ranks.sorted[node.index].take().unwrap_or_else(|| node.children.clone());
        let parts: Vec<_> = children.iter().map(|&child| self.ranks.ranks[child].clone()).collect();
        let draft = &self.drafts[core];
        let owns_lanes = draft.kind.owns_lanes();
        let remembers = draft.remembers && (owns_lanes || parts.len() > 1);
        if let Some(constants) = parts.iter().map(|part| part.constant).collect::<Option<Vec<_>>>()
        {
            let highest = constants.iter().copied().reduce(f64::max).unwrap_or(1.0);
            // It stays the highest if a child that has it is the last to finish.
            let last_to_finish = if owns_lanes { 0 } else { constants.len().saturating_sub(1) };
            if !remembers || constants[last_to_finish..].iter().all(|&priority| priority == highest)
            {
                return Rank::constant(highest);
            }
        }
        let finished = if owns_lanes { Standing::Finished } else { Standing::Passed };
        let open = parts.iter().zip(&draft.children).map(|(part, &child)| match remembers {
            true => stands(child, finished).select(Expr::Float(LEAST), part.expr()),
            false => part.expr(),
        });
        let open: Vec<_> = open.collect();
        let (fresh, stores) = self.highest(parts.iter().map(|part| part.fresh.clone()));
        self.ranks.work[evaluator].sources.extend(stores.into_iter().map(PrioritySource::Expr));
        if !remembers && parts.iter().all(|part| part.current.is_none()) {
            return Rank { constant: None, fresh, current: None };
        }
        let (mut current, stores) = self.highest(open);
        // While the node is idle, what its lanes say of its children means nothing, and what was
        // kept of them may not have been refreshed.
        if remembers || owns_lanes || !stores.is_empty() {
            current = stands(core, Standing::Running).select(current, fresh.clone());
        }
        self.ranks.work[evaluator]
            .refreshes
            .extend(stores.into_iter().map(|store| (node.index, store)));
        Rank { constant: None, fresh, current: Some(current) }
    }

    /// A small expression for the highest of `terms`, and the stores that must run before it.
    fn highest(&mut self, terms: impl IntoIterator<Item = Expr>) -> (Expr, Vec<Expr>) {
        let (mut highest, mut stores, mut kept) = (None, Vec::new(), None);
        for term in terms {
            let joined = match (highest.take(), term) {
                (Some(Expr::Float(a)), Expr::Float(b)) => Expr::Float(a.max(b)),
                (Some(so_far), term) => so_far.float(FloatOp::Max, term),
                (None, term) => term,
            };
            highest = Some(if joined.size() > MOST_REPEATED {
                let slot = *kept.get_or_insert_with(|| self.slots.scratch("priority", Repr::F64));
                stores.push(slot.store(joined));
                slot.load()
            } else {
                joined
            });
        }
        (highest.expect("a node without children has a constant priority"), stores)
    }

    /// Gives a flag to each evaluator that a node above it may tick twice in one tick.
    pub(super) fn evaluate_priorities_once(&mut self, root: DraftId) {
        let mut pending = vec![(root, false)];
        while let Some((id, may_repeat)) = pending.pop() {
            let draft = &mut self.drafts[id];
            let repeats = match &mut draft.kind {
                Kind::Machine(machine) => {
                    if may_repeat && !machine.priorities.sources.is_empty() {
                        self.slots.origin = Some(draft.origin);
                        machine.priorities.evaluated =
                            Some(self.slots.flag_of_tick("priorities are evaluated"));
                    }
                    machine.repeats
                }
                kind => matches!(kind, Kind::Loop(_) | Kind::Control(_)),
            };
            pending.extend(draft.children.iter().map(|&child| (child, may_repeat || repeats)));
        }
    }
}
