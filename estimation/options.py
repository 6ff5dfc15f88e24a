"""The base of every table of settings, whether it comes from a study file or from Python."""

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """Immutable, and closed to unknown keys. A validator's ValueError is shown to the user as written."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def allowed(cls) -> list[str]:
        """Its keys."""
        return [field.alias or name for name, field in cls.model_fields.items()]
