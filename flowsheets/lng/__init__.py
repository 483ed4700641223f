"""Natural gas liquefied by a single mixed refrigerant (the PRICO cycle), for the least power.

    model = build(properties="srk")
    initialize(model)
    optimize(model)
    print(validate(model))

`run` does all four. `plant.py` is written with the public names alone, to be copied.
"""

import lazy_loader

# The command's help reads `inputs`, and must not wait for IDAES.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
