"""All that is known of the pickles of earlier releases."""

from typing import Any

from . import _core


def upgraded(state: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """An estimator's pickled state, in the present form."""
    state = defaults | state
    validation = state.pop("_former_validation", None)
    if "_batch" in state:  # format 1
        state["_table"] = state.pop("_batch")._core.to_bytes()
        validation = state.pop("validation_")
        for name in ("method_", "n_components_", "n_samples_seen_"):
            del state[name]
    if validation:
        state["_table"] = _core.with_validation(
            state["_table"],
            validation["rank"],
            validation["error"],
            validation["column_mean_error"],
            validation["cells"],
            [(tried["rank"], tried["error"]) for tried in validation["candidates"]],
        )
    return state
