"""What became of each row of a source."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class RowAccount:
    read: int
    left_out: dict[str, int] = field(default_factory=dict)
    """By reason."""

    @property
    def counted(self) -> int:
        return self.read - sum(self.left_out.values())

    @property
    def facts(self) -> dict[str, object]:
        return {"read": self.read, "counted": self.counted, "left_out": self.left_out}

    @property
    def sentence(self) -> str:
        if not self.left_out:
            return f"Rows: {self.read:,} read, and all counted."
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
        return f"Rows: {self.read:,} read, {self.counted:,} counted, {self.read - self.counted:,} left out ({reasons})."

    def without(self, count: int, reason: str) -> "RowAccount":
        more = {reason: self.left_out.get(reason, 0) + int(count)} if count else {}
        return RowAccount(self.read, self.left_out | more)
