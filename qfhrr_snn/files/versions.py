from qfhrr_snn.limits import readable_version

__all__ = ["readable_version"]
