"""The actuators that ship with bcid. They import nothing of it but `bcid.plugin`."""
