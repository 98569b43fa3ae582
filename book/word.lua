-- Turns the pages that pipeline/printable.py prepares into Word's own headings, captions and tables.

local meta, listed = {}, { table = pandoc.Blocks({}), image = pandoc.Blocks({}) }
local inlines = pandoc.utils.blocks_to_inlines

local function Header(heading)
  if heading.attributes.number then heading.content:insert(1, pandoc.Str(heading.attributes.number .. "  ")) end
  return heading
end

local function exhibit(div)
  local title, notes, content = table.unpack(div.content)
  local kind = content.t == "Table" and "table" or "image"
  local name = pandoc.Inlines(("%s %s. "):format(kind == "table" and "Table" or "Figure", div.attributes.number)) .. inlines(title.content)
  listed[kind]:insert(pandoc.Div(pandoc.Para(pandoc.Link(name, "#" .. div.identifier)), { ["custom-style"] = "Compact" }))
  local caption = { pandoc.Plain(pandoc.Inlines({ pandoc.Strong(name), ". " }) .. inlines(notes.content)) }
  if kind == "table" then
    content.caption, content.identifier = { long = caption }, div.identifier
    return content
  end
  local image = content.content[1]
  image.src = image.src:gsub("^_images/(.*)svg$", "%1png")
  return pandoc.Figure(pandoc.Plain(image), { long = caption }, { id = div.identifier })
end

local function Div(div)
  local has = function(class) return div.classes:includes(class) end
  if has("exhibit") then
    return exhibit(div)
  elseif has("admonition") then
    div.content[1] = pandoc.Para(pandoc.Strong(inlines({ div.content[1] })))
    return pandoc.BlockQuote(div.content)
  elseif has("math") then
    div.content:insert(pandoc.Para("Equation " .. div.attributes.number))
    return div
  elseif has("cover") then
    meta.title = inlines({ div.content:remove(1) })
    div.content = div.content:filter(function(block)
      local is_authors = block.t == "Div" and block.classes:includes("authors")
      if is_authors then meta.author = inlines(block.content) end
      return not is_authors
    end)
    return div
  end
end

local function lists(div)
  return div.classes:includes("list-of-tables") and listed.table or div.classes:includes("list-of-figures") and listed.image or nil
end

local function Meta(given)
  given.title, given.author = meta.title, meta.author
  return given
end

return { { Header = Header, Div = Div }, { Div = lists, Meta = Meta } }
