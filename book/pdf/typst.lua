-- Turns the pages that pipeline/printable.py prepares into calls to the functions in memorandum.typ.

local function raw(text) return pandoc.RawBlock("typst", text) end

-- #name(arguments)[first][second]... <label>
local function call(name, arguments, contents, label)
  local blocks = pandoc.Blocks(raw(("#%s(%s)["):format(name, arguments)))
  for at, content in ipairs(contents) do
    if at > 1 then blocks:insert(raw("][")) end
    blocks:extend(pandoc.Blocks(content))
  end
  blocks:insert(raw("]" .. (label and label ~= "" and (" <%s>"):format(label) or "")))
  return blocks
end

-- Typst would turn such runs into dashes, minus signs and ellipses, and so alter users' text.
local function Str(str)
  if str.text:find("%-[-?%d]") or str.text:find("...", 1, true) then
    return pandoc.RawInline("typst", ("#%q;"):format(str.text))
  end
end

-- Inline content as Typst, which must stay on one line to remain inline.
local function written(content)
  local text = pandoc.write(pandoc.Pandoc(content):walk({ Str = Str }), "typst-smart", { wrap_text = "none" })
  return (text:gsub("%s+$", ""))
end

local function Table(table)
  table.classes:insert("typst:no-figure")
  return table
end

local function Header(heading)
  local number, aliases = heading.attributes.number, ""
  local title = heading.content:walk({ Span = function(span)
    if span.identifier == "" then return nil end
    aliases = aliases .. ("#metadata(none) <%s>"):format(span.identifier)
    return {}
  end })
  return raw(("#heading(level: %d, numbering: %s)[%s] <%s>%s"):format(
    heading.level, number and ('(..) => "%s"'):format(number) or "none",
    written({ pandoc.Plain(title) }), heading.identifier, aliases))
end

local function Div(div)
  local has = function(class) return div.classes:includes(class) end
  if has("exhibit") then
    local title, notes, content = table.unpack(div.content)
    local arguments = ('%s, "%s", [%s], [%s]'):format(
      content.t == "Table" and "table" or "image", div.attributes.number, written(title.content), written(notes.content))
    if content.t == "Table" then
      return call("exhibit", ("%s, columns: %d, %q"):format(arguments, #content.colspecs, div.identifier), { content })
    end
    local image = content.content[1]
    local alt = pandoc.utils.stringify(image.caption)
    return raw(("#exhibit(%s, %q, chart(%q, %q))"):format(arguments, div.identifier, image.src, alt))
  elseif has("admonition") then
    local title = div.content:remove(1)
    return call("callout", ("%q, [%s]"):format(div.classes[1], written({ title })), { div.content })
  elseif has("math") then
    return call("numbered", ("%q"):format(div.attributes.number), { div.content }, div.identifier)
  elseif has("citation") then
    return call("reference", "", { div.content }, div.identifier)
  elseif has("list-of-tables") or has("list-of-figures") then
    return raw(has("list-of-tables") and "#list-of(table)" or "#list-of(image)")
  elseif has("cover") then
    local title = div.content:remove(1)
    local authors = div.content:find_if(function(block) return block.t == "Div" and block.classes:includes("authors") end)
    local arguments = ("%q, [%s], %q"):format(
      pandoc.utils.stringify(title), written({ title }), authors and pandoc.utils.stringify(authors) or "")
    return call("cover", arguments, { div.content })
  end
end

local function unwrap(div) return div.content end

-- A tagged PDF needs a description of every equation; its TeX source serves.
local function Math(math)
  local typeset = written({ pandoc.Plain({ math }) })
  local source = math.text:gsub("%s+", " ")
  return pandoc.RawInline("typst", ("#described(%q, [%s]);"):format(source, typeset))
end

return { { Math = Math, Table = Table }, { Header = Header }, { Div = Div }, { Div = unwrap, Str = Str } }
