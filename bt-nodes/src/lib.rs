//! The control nodes of Pleach that are written on its extension API.
