"""Making room for the review in a napari window that it shares, and giving the room back."""

from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget

_CORNER = Qt.Corner.BottomRightCorner
_SHARE_OF_WIDTH = 0.73


class Docking:
    """The traces at the right, the canvas at the left, and the lists under the canvas."""

    def __init__(
        self, viewer: Viewer, window: QMainWindow, dock: QDockWidget, lists: QWidget
    ) -> None:
        self._viewer, self._window, self._dock = viewer, window, dock
        self._corner_was = window.corner(_CORNER)
        self._hidden = [
            other
            for other in window.findChildren(QDockWidget)
            if other.isVisible()
            and other is not dock
            and window.dockWidgetArea(other) == Qt.DockWidgetArea.LeftDockWidgetArea
            and not self._has_other_layers()
        ]
        for other in self._hidden:
            other.hide()
        self._lists = QDockWidget("Hyoid queue")
        self._lists.setObjectName("Hyoid queue")
        self._lists.setTitleBarWidget(QWidget())
        self._lists.setWidget(lists)
        window.setCorner(_CORNER, Qt.DockWidgetArea.RightDockWidgetArea)
        window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self._lists)
        self._lists.show()
        self.show_canvas(True)

    def _has_other_layers(self) -> bool:
        return any(not layer.name.startswith("Hyoid") for layer in self._viewer.layers)

    def show_canvas(self, for_video: bool) -> None:
        window, shown = self._window, for_video or self._has_other_layers()
        if canvas := window.centralWidget():
            canvas.setVisible(shown)
        width = round(_SHARE_OF_WIDTH * window.width()) if shown else window.width() - 300
        window.resizeDocks([self._dock], [width], Qt.Orientation.Horizontal)
        window.resizeDocks([self._lists], [window.height() // 2], Qt.Orientation.Vertical)

    def restore(self) -> None:
        self._window.removeDockWidget(self._lists)
        self._lists.deleteLater()
        self._window.setCorner(_CORNER, self._corner_was)
        for widget in filter(None, [self._window.centralWidget(), *self._hidden]):
            widget.show()
