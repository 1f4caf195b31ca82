"""Model files and the matrices that they refer to. All reading and all writing passes through here."""
