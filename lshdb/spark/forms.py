"""The registry of the forms that the kinds take in a job."""

from lshdb.kinds.sets.variants import VARIANTS
from lshdb.spark.plan import Plan
from lshdb.spark.sets import SetForm, WeightedSetForm
from lshdb.spark.shards import Form
from lshdb.spark.texts import TextForm
from lshdb.spark.vectors import VectorForm

FORMS: dict[str, type[Form]] = dict.fromkeys(VARIANTS, SetForm)
FORMS |= {"text": TextForm, "vectors": VectorForm}


def form_for(plan: Plan) -> Form:
    return (WeightedSetForm if plan.settings.is_weighted else FORMS[plan.settings.kind])(plan)
