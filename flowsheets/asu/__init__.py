"""A pumped-oxygen, double-column air separation unit, optimised with its multistream exchanger.

    model = build(properties="srk")
    initialize(model)  # the base design
    optimize(model)
    print(validate(model))

`run` does all four.
"""

import lazy_loader

# The command's help reads `inputs`, and must not wait for IDAES.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
