"""faultlabel: find, name and export the recurring states of a machine."""
