"""The views that keep the arms from their reader: the pooled one, and the coded one."""
