"""What the two designs of residuals share: how a model's checks join the samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sknormality._model_checks.assess import ModelAssessment, assess
from sknormality._model_checks.block import ResidualBlock
from sknormality._model_checks.cause import Shape
from sknormality._model_checks.check import NOT_RUN
from sknormality._screening.records import Assessment, PreparedSamples
from sknormality._support.records import concatenate
from sknormality._support.typing import IntArray
from sknormality._support.verdicts import NOT_TESTED, UNKNOWN


def with_model_checks(
    samples: PreparedSamples, blocks: Iterable[tuple[IntArray, ResidualBlock]]
) -> PreparedSamples:
    """Check the model behind some residuals, if they are to be diagnosed.

    Each of `blocks` comes with the positions of its columns. They are only made if they
    are needed, and cover the tested columns.
    """
    if (findings := samples.findings) is None:
        return samples
    untested = np.flatnonzero(~samples.is_tested)
    positions: list[IntArray] = [untested]
    parts = [ModelAssessment.of_untested(untested.size)]
    assessment = Assessment.blank(samples.status.size)
    for columns, block in blocks:
        without_outliers = findings.effect_size_without_outliers[columns]
        part = assess(block, Shape(samples.effect_size[columns], without_outliers))
        # The rule for one sample's mean applies only to a model that is such a mean.
        otherwise = NOT_TESTED if block.is_only_an_intercept else UNKNOWN
        has_verdict = part.verdict != NOT_TESTED
        assessment.verdicts[columns, 0] = np.where(has_verdict, part.verdict, otherwise)
        positions.append(columns)
        parts.append(part)
    model = concatenate(parts).take(np.argsort(np.concatenate(positions)))
    assessment = replace(assessment, advice=model.advice)
    # The check of correlation takes the place of the note on the rows' order.
    follows_order = samples.follows_order & (model.checks["serial"].evidence == NOT_RUN)
    samples = replace(
        samples, model=model, assessment=assessment, follows_order=follows_order
    )
    # Residuals are no counter, and only a transform of the target can help them.
    return samples.with_findings(
        is_index=np.zeros_like(findings.is_index),
        effect_sizes_after=model.effect_sizes_after,
        effect_sizes_after_without_outliers=model.effect_sizes_after,
    )
