"""A crude distillation unit from its plant file, simulated or optimised with its preheat train.

    model = build("plant.toml")
    initialize(model)
    print(validate(model))
    print(optimize(model))

`run` does these in one call.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
