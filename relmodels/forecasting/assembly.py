"""From the members' fits to the model's answers. A flow computes the fits as tasks; the library, in a loop."""

from collections.abc import Sequence
from dataclasses import dataclass

from relmodels.forecasting.hybrid_fits import clean, decompose, recombine, train_component
from relmodels.forecasting.member_fits import MemberFits, fit_member
from relmodels.forecasting.plan import Plan, Question, trials_for
from relmodels.forecasting.track_record import TrackRecord
from relmodels.forecasting.under_way import given_the_days_seen
from relmodels.models.base import Simulation
from relmodels.models.pool import Pool


@dataclass(frozen=True, eq=False)
class Assembly:
    plan: Plan
    fits: Sequence[MemberFits]

    @classmethod
    def computed(cls, plan: Plan) -> "Assembly":
        fits = [fit_member(member) for member in plan.members]
        for hybrid in plan.hybrids:
            decomposed = decompose(clean(hybrid))
            fits.append(recombine(decomposed, [train_component(each) for each in decomposed.components]))
        return cls(plan, fits)

    @property
    def record(self) -> TrackRecord:
        return {key: entry for member in self.fits for key, entry in member.record.items()}

    def answer(self, question: Question) -> Simulation:
        """Raises the model's failure if it has no answer."""
        model, history, past = self.plan.model, self.plan.history, question.past(self.plan.history)
        simulations = {member.name: member.simulations[question] for member in self.fits}
        if isinstance(model, Pool):
            trials = trials_for(model, history, question)
            totals = {member.name: [member.totals[trial] for trial in trials] for member in self.fits}
            simulations[model.name] = model.mix(past, simulations, totals, self.plan.seed)
        if isinstance(simulation := simulations[model.name], Exception):
            raise simulation
        return given_the_days_seen(past, simulation, self.plan.seed)
