"""The array model: the only code that knows geometry. This file loads no compiler."""
