// The page's script. It does only what a browser must; every number comes from a Dash callback.
// Dash loads this file, which loads one module for each job from the folder `script`.
import "./script/buttons.js";
import "./script/components.js";
import "./script/controls.js";
import "./script/equation.js";
import "./script/keyboard.js";
import "./script/looks.js";
import "./script/menus.js";
import "./script/player.js";
import "./script/presenting.js";
import "./script/printing.js";
import "./script/region.js";
import "./script/system.js";
import "./script/uploads.js";
import { openPage } from "./script/page.js";

openPage();
