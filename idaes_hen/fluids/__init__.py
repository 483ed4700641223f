"""CoolProp and thermo behind one interface."""
