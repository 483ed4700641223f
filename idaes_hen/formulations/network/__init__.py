"""The equations of a network whose streams may be variables too."""
