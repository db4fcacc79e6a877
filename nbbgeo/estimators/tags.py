"""The tags that imbalanced-learn reads on a sampler, without importing imbalanced-learn."""

from dataclasses import dataclass, field

from sklearn import utils


@dataclass
class InputTags(utils.InputTags):
    dataframe: bool = True


@dataclass
class SamplerTags:
    sample_indices: bool = False


@dataclass
class Tags(utils.Tags):
    sampler_tags: SamplerTags = field(default_factory=SamplerTags)


def sampler_tags() -> Tags:
    """Return the tags of a sampler that takes dense tables, and needs one or many targets."""
    target = utils.TargetTags(required=True, multi_output=True)
    return Tags(estimator_type="sampler", target_tags=target, input_tags=InputTags())
