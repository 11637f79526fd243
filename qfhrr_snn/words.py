from qfhrr_snn.errors import counted

__all__ = ["counted"]
