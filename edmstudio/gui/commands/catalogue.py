"""All commands, in groups. A group is given the others that it calls on."""

from edmstudio.gui.commands.editing import EditCommands
from edmstudio.gui.commands.network import NetworkCommands
from edmstudio.gui.commands.opening import OpenCommands
from edmstudio.gui.commands.planning import PlanCommands
from edmstudio.gui.commands.revising import ReviseCommands
from edmstudio.gui.commands.saving import SaveCommands
from edmstudio.gui.commands.services import Services
from edmstudio.gui.commands.solving import SolveCommands
from edmstudio.gui.commands.viewing import ViewCommands


class Commands:
    def __init__(self, services: Services) -> None:
        self.saving = SaveCommands(services)
        self.solve = SolveCommands(services)
        self.view = ViewCommands(services)
        self.network = NetworkCommands(services)
        self.edit = EditCommands(services, self.solve.delete_runs)
        self.revise = ReviseCommands(services, self.solve)
        self.network.floor_plan_placed.connect(self.revise.offer_frame_by_plan)
        self.plan = PlanCommands(services, self.saving)
        self.opening = OpenCommands(services, self.saving, self.network, self.solve, self.plan)

    def refresh(self) -> None:
        """Enable the commands that can be used now."""
        for group in vars(self).values():
            group.refresh()
